"""A cache that is bounded in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

# About what Python spends on an entry's key and wrappers, so that tiny entries count too.
_ENTRY_BYTES = 1024


class HasSize(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=HasSize)


class Cache:
    """A cache that drops its least recently used entries. Threads can share it."""

    def __init__(self, capacity_bytes: int) -> None:
        self._free = self._capacity = capacity_bytes
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for another process starts empty."""
        return Cache, (self._capacity,)

    def get(self, key: Hashable) -> Any:
        """Return the value of a key, or None if the cache does not have it."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def remember(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the value of a key. If the cache does not have it, make it and keep it."""
        value: T | None = self.get(key)
        if value is None:
            value = make()
            self.put(key, value, value.nbytes)
        return value

    def put(self, key: Hashable, value: Any, size_bytes: int) -> None:
        size_bytes += _ENTRY_BYTES
        with self._lock:
            if key in self._entries or size_bytes > self._capacity:
                return
            self._entries[key] = value, size_bytes
            self._free -= size_bytes
            while self._free < 0:
                self._free += self._entries.popitem(last=False)[1][1]
