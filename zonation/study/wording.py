"""Puts the messages of the numerical parts into a study's words.

Those parts do not know how a study names its settings. They write their own name for one, as in
<completeness>, and this module replaces it with the key that a user must set.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from zonation.errors import ZonationError
from zonation.notes import Note

KEYS = {
    "<ambient>": "[site] ambient",
    "<bandwidth>": "[smoothing] bandwidth",
    "<completeness>": "[recurrence] completeness",
    "<conversion>": "[magnitudes]",
    "<decluster>": "[recurrence] decluster",
    "<gmms by region>": "[hazard] regions",
    "<max depth>": "[recurrence] max_depth",
    "<max distance>": "the study's max_distance",
    "<min years>": "[automatic] min_years",
    "<rate per area>": 'units = { a = "per km2" }',
    "<recurrence>": "[recurrence]",
    "<regimes>": "[automatic]",
    "<slip units>": 'units = { slip_rate = "m/Myr" }',
    "<smoothing>": "[smoothing]",
    "<smoothing outside>": "outside = true under [smoothing]",
    "<spacing>": "[smoothing] spacing",
}


def worded(text: str) -> str:
    return re.sub("|".join(KEYS), lambda found: KEYS[found[0]], text)


def worded_notes(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(replace(note, text=worded(note.text)) for note in notes)


@contextmanager
def worded_errors() -> Iterator[None]:
    try:
        yield
    except ZonationError as error:
        raise type(error)(worded(str(error))) from None
