"""What a heading, a cell or a title says a reading is. Only whole words count, and camel case parts them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from tnuos.readers.unit_names import units_in

IMPORT, EXPORT, OTHER, CONFLICT = "import", "export", "other", "conflict"  # OTHER is anything but active electricity.
ACTUAL, ESTIMATED, MISSING = "actual", "estimated", "missing"


def _each(meaning: str, words: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), meaning)


_OUTRIGHT = _each(IMPORT, "import imports imported imp ai") | _each(EXPORT, "export exports exported exp ae")
_IMPLIED = _each(IMPORT, "consumption usage") | _each(EXPORT, "generation generated")
_NOT_ACTIVE = {
    "reactive",
    "apparent",
    "ri",
    "re",
    "lag",
    "lagging",
    "lead",
    "leading",
    "pf",
    "kva",
    "kvah",
    "kvar",
    "kvarh",
}
_FUELS = _each(OTHER, "gas water heat steam oil mprn") | _each(IMPORT, "electricity electric elec")
_QUALITIES = (
    _each(ACTUAL, "actual a act ok valid good measured validated")
    | _each(ESTIMATED, "estimated estimate e est substituted interpolated calculated provisional")
    | _each(MISSING, "unknown missing m invalid error bad unavailable")
)
_OF_QUALITY = {"flag", "flags", "status", "quality", "type", "indicator", "est", "estimate", "estimated"}
_OF_A_FLAG = {*_QUALITIES, *_OF_QUALITY, "is", "not", "non", "or", "read", "reading", "data"}
_OF_FUEL, _OF_A_REPORT = {"fuel", "utility", "commodity"}, {"consumption", "usage", "meter", "reading", "readings"}
_UNITS = {"wh", "kwh", "mwh", "kw", "mw"}
_QUANTITIES = {"energy", "power", "demand", "value", "reading", "volume", "output"}
_QUALIFIERS = {
    "active",
    "total",
    "actual",
    "meter",
    "cumulative",
    "register",
    "read",
    "period",
    "utc",
    "hh",
    "half",
    "hour",
    "per",
}
_LABELS = {"channel", "quantity", "mq", "direction", "flow"}  # As in `Channel,AE`.
_OF_A_READING = {*_OUTRIGHT, *_IMPLIED, *_UNITS, *_QUANTITIES, *_QUALIFIERS}
_OF_TIME = {"start", "end", "time", "date", "interval", "gmt", "local", "stamp"}
_KNOWN = sorted(
    {*_OF_A_READING, *_NOT_ACTIVE, *_OF_QUALITY, *_OF_TIME, "mpan"} - {"re", "ri", "est"},
    key=lambda word: (-len(word), word),
)
_RUN_TOGETHER = re.compile(f"({'|'.join(_KNOWN)})")
_OBIS = re.compile(r"(?:1-\d:)?([1-9])\.(?:8|9|29)\.\d(?:\*\d+)?")  # The first figure is 1 for import and 2 for export.


@lru_cache(10_000)
def words_of(text: str) -> tuple[str, ...]:
    """In small letters. Letters that are run together, as in `importkwh`, are parted only if each part is known."""
    units_whole = re.sub(r"[kKM](W[hH]?|V[Aa][rR]?[hH]?)(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[^A-Za-z]", " ", units_whole)
    words: list[str] = []
    for word in spaced.lower().split():
        parts = _RUN_TOGETHER.findall(word)
        words += parts if "".join(parts) == word else [word]
    return tuple(words)


def _one(meanings: Iterable[str | None]) -> str | None:
    said = set(filter(None, meanings))
    return CONFLICT if len(said) > 1 else next(iter(said), None)


def channel_of(heading: str) -> str | None:
    """A word that says import or export outright comes before one that implies it."""
    if code := _OBIS.fullmatch(heading.strip()):
        return {"1": IMPORT, "2": EXPORT}.get(code[1], OTHER)
    words, units = set(words_of(heading)), units_in(heading)
    named = _one(map(_OUTRIGHT.get, words))
    in_a_name = {"lag", "lead", "leading", "re"} if units & _UNITS else set()  # As in `Lead Works kWh`.
    if words & _NOT_ACTIVE - in_a_name or any("va" in unit for unit in units):
        return OTHER
    if fuel_of(heading) == OTHER:
        return CONFLICT if named else OTHER
    return named or _one(map(_IMPLIED.get, words))


def channel_in_cell(text: str) -> str | None:
    """A cell may be a name, so it must say import or export, or have no word but a reading's. `kWh` alone is import."""
    words = set(words_of(text))
    if re.fullmatch("(?i)q[1-4]|power ?factor", text):
        return OTHER
    if _OBIS.fullmatch(text) or words & {"import", "export", "reactive", "apparent"}:
        return channel_of(text)
    if words and words <= _OF_A_READING | _NOT_ACTIVE:
        return channel_of(text) or (IMPORT if words & {*_UNITS, "active"} else None)
    return OTHER if any("va" in unit for unit in units_in(text)) else None


def labelled_channel(title: str) -> str | None:
    """The one that a title labels, as in `Channel,AE` or `OBIS 2.8.0`."""
    words = [word for word in words_of(title) if word not in ("id", "name", "type", "active")]
    labelled = [word for label, word in pairwise(words) if label in _LABELS]
    codes = re.findall(rf"(?i)\b(?:channel|obis|register)(?: code)?\W+({_OBIS.pattern})(?![\d.])", title)
    said = _one(map(channel_of, [*labelled, *(code for code, _ in codes)]))
    return None if said == CONFLICT else said


def channel_in_title(title: str) -> str | None:
    """`export` needs a word beside it, since `Data export` is no channel."""
    words = words_of(title)
    text = " ".join(words)
    if {"import", "consumption", "ai"} & set(words):
        return IMPORT
    if re.search(r"\b(ae|export (kwh|mwh|mpan|meter|channel)|(active|solar|pv|wind|generation) export)\b", text):
        return EXPORT
    return OTHER if {"reactive", "kvarh"} & set(words) and "kwh" not in words else None


def may_be_export(title: str) -> bool:
    return EXPORT in map((_OUTRIGHT | _IMPLIED).get, words_of(title))


def fuel_of(text: str) -> str | None:
    """IMPORT for electricity, and OTHER for any other fuel."""
    return _one(map(_FUELS.get, words_of(text)))


def is_fuel(cell: str) -> bool:
    """Whether a cell names a fuel and nothing else. `British Gas` does not."""
    words = set(words_of(cell)) - {"natural", "mains"}
    return bool(words) and words <= _FUELS.keys()


def is_of_fuel(heading: str) -> bool:
    return bool(_OF_FUEL & set(words_of(heading))) or words_of(heading) == ("type",)


def titles_another_fuel(title: str) -> bool:
    """As in `Fuel: Gas` or `Gas consumption`, or by an MPRN, with no word of electricity."""
    words = words_of(title)
    labelled = any(
        (before in _OF_FUEL and _FUELS.get(after) == OTHER) or (_FUELS.get(before) == OTHER and after in _OF_A_REPORT)
        for before, after in pairwise(word for word in words if word != "type")
    )
    return (labelled or "mprn" in words) and "mpan" not in words and IMPORT not in map(_FUELS.get, words)


def quality_of(text: str) -> str | None:
    """`Not estimated` is actual, and `not actual` an estimate."""
    words = words_of(text)
    said = MISSING if words == ("no", "data") else _one(map(_QUALITIES.get, words))
    return opposite(said) if {"not", "non"} & set(words) else said


def opposite(quality: str | None) -> str | None:
    return {ACTUAL: ESTIMATED, ESTIMATED: ACTUAL, MISSING: ACTUAL}.get(quality or "", quality)


def flag_of(heading: str) -> str | None:
    """What a yes means under a heading that names one quality and no reading, as `Is actual` does."""
    words = set(words_of(heading))
    said = quality_of(" ".join(word for word in words if len(word) > 2))
    return said if said in (ACTUAL, ESTIMATED) and words <= _OF_A_FLAG else None


def is_only_of_quality(heading: str) -> bool:
    """`Read type` is, and `Energisation status` is not."""
    return set(words_of(heading)) <= {*_OF_A_FLAG, *_OF_A_READING}


def titles_estimates(title: str) -> bool:
    return bool(re.search(r"\b(all (the )?(readings|reads|data|values) (are|is) estimate)", " ".join(words_of(title))))


def is_of_quality(heading: str) -> bool:
    """Whether a column says how good the readings are, and does not hold them."""
    words = words_of(heading)
    return bool(_OF_QUALITY & set(words)) or words[-2:] == ("a", "e")


def says_estimated(heading: str) -> bool:
    return {_QUALITIES.get(word) for word in words_of(heading) if len(word) > 2} - {None} == {ESTIMATED}


def is_reading(name: str) -> bool:
    """Whether a column's plain name is that of a quantity of active energy or power, and says nothing else."""
    words = set(words_of(name))
    return (
        name.isalpha()
        and words <= _OF_A_READING
        and bool(words - _QUALIFIERS - {"power", "imp", "exp"} or {"read"} < words)
    )


def is_total(heading: str) -> bool:
    words = set(words_of(heading))
    return "total" in words and words <= {*_OF_A_READING, "day", "daily"}
