"""Names of stations, sites and companies, without the words in which the sources differ."""

import re

_SITE_NOISE = re.compile(
    r"\d[\d/]*\s*kv|\(.*?\)|\b(sub\s?station|s/s|gsp|grid|main|supply|point|on-?shore|off-?shore|wind\s?farm|wind|farm|wf|"
    r"power|station|switching|hydro|platform|collector|the|gis|ais|[a-d])\b|[^a-z]"
)
_STATION_NOISE = re.compile(
    r"\(part of.*?\)|\b(on-?shore|off-?shore|wind\s?farm|wind|farm|o?wf|w/f|power|station|ps|hydro|generator|"
    r"project|the|ltd|limited|plc|llp)\b"
)
_NUMBERS = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "one": "1", "two": "2", "three": "3", "ext": "extension"}


def site_key(name: str) -> str:
    return _SITE_NOISE.sub("", name.lower())


def station_words(name: str) -> list[str]:
    """`Walney II Offshore Wind Farm` and `Walney 2` have the same."""
    return [_NUMBERS.get(word, word) for word in re.findall(r"[a-z0-9]+", _STATION_NOISE.sub(" ", name.lower()))]


def station_key(name: str) -> str:
    return "".join(station_words(name))


def company_key(name: str) -> str:
    return re.sub(r"\b(limited|ltd|plc|llp)\b|[^a-z0-9]", "", name.lower())
