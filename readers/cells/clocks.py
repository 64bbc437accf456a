"""The clock that a file says its times are on."""

import re
from collections.abc import Iterable

from tnuos.readers.cells.cells import Cells
from tnuos.readers.headings import words_of

_GMT, _LOCAL = r"\b(gmt|utc)\b", r"\b(local|bst|clock)\b"
_SAVING = re.compile(r"(?i)\b(?:(without|no|not adjusted for|ignor\w+)|with|adjusted for) (?:daylight saving|dst\b)")
_OF_TIME = r"\b(time|timestamp|timezone|zone|date|datetime|day|hour|period|start|end|clock)s?\b"
# These name a clock without saying that the times are on it: `not adjusted for BST`, `GMT+1`, `(GMT+00:00) London`.
_NO_STATEMENT = re.compile(
    r"\b(not|no|without)\b[a-z ]{0,25}\b(bst|local|gmt|utc)\b"
    r"|(gmt|utc) ?[+-] ?0?[1-9]\b"
    r"|\((gmt|utc)[^)]*\)[a-z, ]*london",
    re.I,
)


def spaced_words(text: str) -> str:
    return " ".join(words_of(text))


def _of_times(names: str) -> str:
    """Away from the time's own heading, a word may be part of a name. Beside a word of time, it is a statement."""
    return rf"{names} +(uk +)?{_OF_TIME}|{_OF_TIME}( +(is|are|in|uk|shown))* +{names}"


def _named(texts: Iterable[str], gmt: str, local: str) -> str | None:
    said = [spaced_words(_NO_STATEMENT.sub(" ", text)) for text in texts]
    found = [clock for clock, names in (("gmt", gmt), ("local", local)) if any(re.search(names, one) for one in said)]
    return found[0] if len(found) == 1 else None


def _in_a_column(cells: Cells) -> str | None:
    """A column that has both GMT and BST follows the clocks."""
    name = cells.first_of("timezone", "tz", "clock")
    known = {"gmt", "utc", "bst", "local", "europe/london"}
    if not (name and cells.holds(name, lambda values: {value.lower() for value in values} <= known)):
        return None
    return "gmt" if {value.lower() for value in cells.text(name).drop_nulls().unique()} <= {"gmt", "utc"} else "local"


def _by_daylight_saving(text: str) -> str | None:
    said = _SAVING.search(text)
    return said and ("gmt" if said[1] else "local")


def headed_gmt(heading: str) -> bool:
    return _named([heading], _GMT, _LOCAL) == "gmt"


def stated_clock(cells: Cells, heading: str = "") -> str | None:
    """That of a heading, a column or a sentence; or else the user's; or else one that a title mentions."""
    clock = (
        _named([heading], _GMT, _LOCAL)
        or _in_a_column(cells)
        or _named(cells.headers.values(), _GMT, rf"\bbst\b|{_of_times(_LOCAL)}")
        or _by_daylight_saving(cells.preamble)
        or _named([cells.preamble], _of_times(_GMT), _of_times(_LOCAL))
    )
    if clock is None:
        mention = _named([cells.preamble], _GMT, r"\bbst\b")
        return cells.mentioned("clock", mention) if mention else cells.options.use("clock")
    return cells.stated("clock", clock, f"the file says that its times are {clock}")
