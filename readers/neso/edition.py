"""Which charging year and edition a tariff workbook is. Its tables show an earlier edition's figures beside its own."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from tnuos.readers.formats.grids import Grid
from tnuos.readers.neso.headings import Heading, headings
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError

# The editions of one year's tariffs in the order that they come out, each with its stage.
# February is not here: it may be a late Final or an early forecast.
_STAGES = {
    **dict.fromkeys(("Forecast", "Initial", "March", "April", "May", "June", "July", "August"), "Forecast"),
    **dict.fromkeys(("September", "October"), "Forecast"),
    **dict.fromkeys(("November", "December", "Draft"), "Draft"),
    **dict.fromkeys(("January", "Final"), "Final"),
}
_ORDER = list(_STAGES)
_MONTHS = [name.lower() for name in _ORDER if name not in ("Forecast", "Initial", "Draft", "Final")]
_SHORT = {month[:length]: month for month in _MONTHS for length in (3, 4)}
_CERTAIN = ("November", "Draft", "Final")  # Any other month may be that of an earlier calendar year's forecast.


def year_in(heading: Heading) -> str | None:
    """From `2026/27`, `2026-2027` or `26/27`."""
    for start, end in re.findall(r"(?<!\d)(?:20)?(\d\d)\s*[/_–-]\s*(?:20)?(\d\d)(?!\d)", heading.text):
        if int(end) == int(start) + 1:
            return f"20{start}/{end}"
    return None


def name_in(heading: Heading) -> str | None:
    """The edition that a heading names. A month may be cut short, and Draft or Final says more than a month."""
    words = {_SHORT.get(word, word) for word in re.findall("[a-z]+", heading.text.lower())}
    named = [name for name in _ORDER if name.lower() in words]
    if not named or is_comparison(heading):
        return None
    return next((name for name in ("Draft", "Final") if name in named), named[-1])


def is_comparison(heading: Heading) -> bool:
    return re.search(r"change|variance|difference|movement|delta|\bvs?\b", heading.text.lower()) is not None


@dataclass(frozen=True)
class Edition:
    year: str
    name: str

    def __str__(self) -> str:
        return f"{self.year} {self.name}"

    @property
    def stage(self) -> str:
        return _STAGES[self.name]

    def is_named_by(self, heading: Heading) -> bool:
        return self.may_be(heading) and name_in(heading) == self.name

    def may_be(self, heading: Heading) -> bool:
        """One table's `November` is another's `Draft`, and one's `April` is another's `Initial`."""
        return year_in(heading) in (None, self.year) and _STAGES.get(name_in(heading) or "") == self.stage


def edition_of(label: str, sheets: Sequence[Grid], given_year: str | None) -> Edition:
    """The latest edition that has figures."""
    found = {grid.label: headings(grid) for grid in sheets}
    named_year = _year([heading for own in found.values() for heading in own])
    year = str(ChargingYear.parse(given_year)) if given_year else named_year
    if year is None:
        raise InputError(f"{label}: its headings name no charging year. Give --year.")
    if named_year not in (None, year):
        raise InputError(f"{label}: its headings are for {named_year}, not {year}. Leave out --year.")
    left_to_right = {
        sheet: [name for one in own if one.has_figures and year_in(one) == named_year and (name := name_in(one))]
        for sheet, own in found.items()
    }
    latest = max((name for names in left_to_right.values() for name in names), key=_ORDER.index, default=None)
    remedy = f"Head this edition's columns '{year} Final', '{year} Draft' or with its month."
    if latest is None:
        raise InputError(f"{label}: no heading says which edition it is. {remedy}")
    for sheet, names in left_to_right.items():
        if latest in names and names[-1] != latest and latest not in _CERTAIN:
            raise InputError(
                f"{sheet}: {names[-1]} stands to the right of {latest}, so which edition is the later cannot be told. "
                "Delete the earlier edition's columns."
            )
    return Edition(year, latest)


def _year(found: Sequence[Heading]) -> str | None:
    """The latest of the years that headings often name. A first forecast is set beside the year before's Final."""
    named = Counter(filter(None, map(year_in, found)))
    return max((year for year, count in named.items() if count * 2 >= max(named.values())), default=None)
