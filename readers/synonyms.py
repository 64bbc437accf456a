"""The many ways of writing one date, one name or one yes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from difflib import SequenceMatcher
from functools import cache, lru_cache
from itertools import product

from tnuos.schemas.built_in import zone_names
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError
from tnuos.schemas.vocabulary import DEMAND_ZONE_OF_GROUP, GSP_GROUPS

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_EXCEL_EPOCH = date(1899, 12, 30)
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)
_OTHER_NAMES = {
    "wholecurrent": "W",
    "ccgt": "ccgt_chp",
    "chp": "ccgt_chp",
    **{f"lvn{n}": f"LV_NoMIC_{n}" for n in range(1, 5)},
}


@lru_cache(10_000)
def plain(name: str) -> str:
    """A name without its case, spaces or punctuation: `Settlement Date` and `settlementDate` are one."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


@cache
def parse_date(text: str, month_first: bool = False) -> date | None:
    """Day first, unless the year is. Two-digit years are 1970 to 2069, and five digits are an Excel date."""
    with suppress(ValueError, OverflowError):
        if re.fullmatch(r"\d{5}", text):
            return _EXCEL_EPOCH + timedelta(days=int(text)) if 20_000 < int(text) < 80_000 else None
        if re.fullmatch(r"\d{8}", text):
            return date.fromisoformat(text)
        bare = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", "", text.lower())
        if re.search(r"[^a-z\d\s,./-]", bare):
            return None
        first, second, third = re.findall(r"\d+|[a-z]+", bare)
        if len(first) == 4 and first.isdigit():
            year, month, day = first, second, third
        elif first.isalpha() or (month_first and second.isdigit()):
            month, day, year = first, second, third
        else:
            day, month, year = first, second, third
        if len(year) in (2, 4):
            century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
            return date(century + int(year), _month(month), int(day))
    return None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((place for place, name in enumerate(_MONTHS, 1) if len(text) >= 3 and name.startswith(text)), 0)


def whole_month(text: str) -> str:
    """`2026-04` and `Apr 2026` as their first day."""
    if re.fullmatch(r"\d{4}[-/]\d\d?", text):
        return f"{text}-01"
    return f"1 {text}" if re.fullmatch(r"([A-Za-z]+|\d\d?)[-/ ]\d{4}|[A-Za-z]+[-/ ]\d\d", text) else text


def parse_flag(text: str) -> bool | None:
    return _FLAGS.get(text.lower())


def parse_charging_year(text: str) -> str | None:
    with suppress(InputError):
        return str(ChargingYear.parse(text))
    return None


def parse_choice(text: str, choices: tuple[str, ...]) -> str:
    """The choice as the table spells it; the text itself if it is none of them."""
    spelled = {plain(choice): choice for choice in choices}
    other = _OTHER_NAMES.get(plain(text))
    return spelled.get(plain(text), other if other in choices and other else text)


def tidy_text(text: str) -> str | None:
    """With one plain space for any run of spaces. None for an id that has been rounded, like 2.3E+12."""
    if re.fullmatch(r"(\d\s*){13}", text):  # An MPAN, as a bill prints it.
        return "".join(text.split())
    if whole := re.fullmatch(r"(\d{10,}|\d{1,3}([,. \xa0])\d{3}(?:\2\d{3}){2,})(?:[.,](?:00?|0{4,}))?", text):
        return re.sub(r"\D", "", whole[1])  # A long id that a spreadsheet has formatted as a number.
    return None if re.fullmatch(r"\d([.,]\d+)?E\+\d\d", text, re.I) else " ".join(text.replace("\u200b", "").split())


def likeliest(names: Sequence[str], headings: Sequence[str]) -> tuple[str, str] | None:
    """The column name and the heading that are most alike, if any are."""

    def likeness(pair: tuple[str, str]) -> float:
        name, heading = pair
        words = [word for word in name.split("_") if word != "id"] or [name]
        shared = sum(word in plain(heading) for word in words) / len(words)
        return max(shared, SequenceMatcher(None, plain(name), plain(heading)).ratio() - 0.2)

    best = max(product(names, headings), key=likeness, default=None)
    return best if best and likeness(best) >= 0.5 else None


@cache
def parse_gsp_group(zone: str) -> str | None:
    """From a demand zone's number, name or GSP Group."""
    groups = {plain(group): group for group in GSP_GROUPS}
    for group, number in DEMAND_ZONE_OF_GROUP.items():
        groups |= {str(number): group, plain(zone_names("demand")[number]): group}
    digits = re.fullmatch(r"(?i)(?:zone)? ?0*(\d+)(?:\.0*)?", zone)
    return groups.get(digits[1] if digits else plain(zone))


def parse_demand_zone(zone: str) -> int | None:
    return DEMAND_ZONE_OF_GROUP.get(parse_gsp_group(zone) or "")


def gsp_group_of_zone(zone: str) -> str:
    if group := parse_gsp_group(str(zone)):
        return group
    raise InputError(
        f"--zone {zone} is not a demand zone. Give 1 to 14, a GSP Group such as _P, or a name such as London."
    )
