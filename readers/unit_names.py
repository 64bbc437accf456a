"""Units of power, energy and money, as headings and titles write them."""

import re

UNIT = r"[kmg]?wh|[kmg](?:w|va|varh?|vah)"
_OTHER_UNITS = {"£": "£|gbp", "%": "%|pct", "km": "km"}
_MONEY = {
    r"(£|gbp) ?\(?bn?\b|billion": 1e9,
    r"(£|gbp) ?\(?mn?\b|\bm£|million": 1e6,
    r"(£|gbp) ?\(?(k\b|'?000)|\bk£|thousand": 1e3,
    r"\bp ?(/|per\b)|pence": 0.01,
    "£|gbp": 1.0,
}


def units_in(text: str) -> set[str]:
    """The units that a heading or a title names, as in `Import (kWh)`, `metered_mwh` or `importKWh`."""
    words = re.sub(r"(?<=[a-z]{2})(?=[kKM][WV])", " ", text).lower()
    words = re.sub(r"(?<![a-z])([kmg])[ _](?=w|va)|(?<![a-z])([kmg]w)[ _](?=h(?![a-z]))", r"\1\2", words)  # As in k Wh.
    glued = re.findall(r"[a-z]{2}([km]wh)(?![a-z])", words)
    return {*re.findall(rf"(?<![a-z])({UNIT})(?![a-z])", words), *glued}


def pounds_in(text: str) -> float | None:
    """What one of the money that a heading names is worth, as in `Revenue (£m)`."""
    return next((pounds for words, pounds in _MONEY.items() if re.search(words, text.lower().replace("_", " "))), None)


def is_unit(text: str, heading: str) -> bool:
    """Such as `kWh`, `[MW]` or `£/kW`; or another unit that only repeats what the heading says."""
    bare = text.lower().strip("()[] ")
    repeats = bare in _OTHER_UNITS and re.search(_OTHER_UNITS[bare], heading.lower())
    return bool(repeats or re.fullmatch(rf"((£|gbp|p) ?/ ?)?({UNIT})", bare))
