"""The letters and words that put a coordinate north, south, east or west."""

import re
from collections.abc import Iterable

from zonation.io.catalogues.headings import words_of

_SIDES = {
    "latitude": {
        **dict.fromkeys(("n", "north", "lu", "с", "сш", "北緯", "北纬"), 1),
        **dict.fromkeys(("s", "south", "ls", "ю", "юш", "南緯", "南纬"), -1),
    },
    "longitude": {
        **dict.fromkeys(("e", "east", "l", "bt", "в", "вд", "東経", "东经", "東經"), 1),
        **dict.fromkeys(("w", "west", "o", "bb", "з", "зд", "西経", "西经", "西經"), -1),
    },
}
# A heading's first letter is a hemisphere in "W. Long", but only a prefix in "s_lat".
_LEADING_LETTER = re.compile(r"\W*[NSEW][. ]", re.IGNORECASE)


def sides_of(axis: str, heading: str, cells: Iterable[str] = ()) -> dict[str, int]:
    """The sign that each word gives to a latitude or longitude in this column."""
    sides = dict(_SIDES[axis])
    # O is west in the Romance languages, and east in German and Dutch.
    is_germanic = any(word.startswith(("lange", "laenge", "lengte")) for word in words_of(heading))
    if "o" in sides and (is_germanic or any("w" in cell.lower() for cell in cells)):
        sides["o"] = 1
    return sides


def is_south_or_west(heading: str, sides: dict[str, int]) -> bool:
    """Whether a heading says that its degrees count to the south or the west."""
    words = words_of(heading)
    if words and len(words[0]) == 1 and not _LEADING_LETTER.match(heading):
        del words[0]
    return {sides[word] for word in words if word in sides} == {-1}
