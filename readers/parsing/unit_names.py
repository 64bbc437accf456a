"""Units of power and energy, as headings and titles write them."""

import re

UNIT = r"[kmg]?wh|[kmg](?:w|va|varh?|vah)"
_OTHER_UNITS = {"£": "£|gbp", "%": "%|pct", "km": "km"}


def units_in(text: str) -> set[str]:
    """The units that a heading or a title names, as in `Import (kWh)`, `metered_mwh` or `importKWh`."""
    words = re.sub(r"(?<=[a-z]{2})(?=[kKM][WV])", " ", text).lower()
    words = re.sub(r"(?<![a-z])([kmg])[ _](?=w|va)|(?<![a-z])([kmg]w)[ _](?=h(?![a-z]))", r"\1\2", words)  # As in k Wh.
    glued = re.findall(r"[a-z]{2}([km]wh)(?![a-z])", words)
    return {*re.findall(rf"(?<![a-z])({UNIT})(?![a-z])", words), *glued}


def is_unit(text: str, heading: str) -> bool:
    """Such as `kWh`, `[MW]` or `£/kW`; or another unit that only repeats what the heading says."""
    bare = text.lower().strip("()[] ")
    repeats = bare in _OTHER_UNITS and re.search(_OTHER_UNITS[bare], heading.lower())
    return bool(repeats or re.fullmatch(rf"((£|gbp|p) ?/ ?)?({UNIT})", bare))
