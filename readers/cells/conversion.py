"""The unit that a column is in. The file's own statement comes first, then `--unit`, then the layout's."""

import re

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.options import UnsaidError
from tnuos.readers.unit_names import UNIT, pounds_in, units_in
from tnuos.schemas.calendar import PERIOD_HOURS
from tnuos.schemas.errors import InputError

_SIZES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
# Such as `50 kW` or `Peak demand (kW)`. A year or the end of a date is no figure, and a total in kWh is a fair guide.
_OF_ONE_FIGURE = re.compile(
    r"(?<![\w/.-])(?<!\d:)(?!20\d\d )\d{1,4}([,.]\d+)* *([kmg]w|[mg]wh)\b"
    r"|\b(max|maximum|peak|capacity)( demand)?\W*[kmg]w\b",
    re.I,
)
_STATEMENT = rf"(?i)(\bin|[(\[])\W*({UNIT})\b"  # As in `Readings in kWh`, and not `MW Foods`.
_LABELLED = rf"(?i)\b(?:units?(?: of measure(?:ment)?)?|uom)\W*({UNIT})\b"
_IN_MONEY = r"(?i)(\bin|\() ?(£|gbp) ?(k|m|bn|'?000|thousand|million|billion)s?\b"
_THOUSANDS = r"(?<![\d,.])(?<!\d )(['’]000s?|000['’]?s|\(000\)|thousands?|millions?)(?![a-z\d])"
_SCALE = re.compile(rf"{_THOUSANDS}|(?<=[\s(\[hw])[x×*] ?(?!1(?![\d,.]))\d[\d,.]*|(?<!\d)/ ?10+\b|10\^-?\d", re.I)
_TITLED_SCALE = re.compile(rf"{_THOUSANDS}\W*(of )?({UNIT})\b|\b({UNIT})\W*(in )?({_SCALE.pattern})", re.I)
READING_UNITS = ("wh", "kwh", "mwh", "gwh", "kw", "mw", "gw")


def _parts(unit: str) -> tuple[float, str]:
    prefix = "" if unit == "wh" else unit[0]
    return _SIZES[prefix], unit.removeprefix(prefix)


def in_mwh(unit: str, hours: float = PERIOD_HOURS) -> float:
    """What one of the unit comes to over an interval."""
    size, measure = _parts(unit)
    return size * (1.0 if measure == "wh" else hours)


def converted(numbers: pl.Series, factor: pl.Series | float) -> pl.Series:
    """Dividing by 1000 is exact where multiplying by 0.001 is not."""
    return numbers if isinstance(factor, float) and factor == 1 else numbers / (1 / factor)


def unit_column(cells: Cells) -> str | None:
    """A column that says each row's unit."""
    unnamed = (name for name in cells.headers if not re.search("id$|^bmunit|site|name|meter|party", name))
    return next((name for name in unnamed if cells.holds(name, _has_unit)), None)


def _has_unit(values: list[str]) -> bool:
    return any(re.fullmatch(UNIT, value.lower()) for value in values)


def refuse_scale(cells: Cells, heading: str) -> None:
    """Such as `kWh (000s)`, or `kWh x10`, which may or may not have been multiplied."""
    if said := _SCALE.search(heading.replace("_", " ")) or _TITLED_SCALE.search(cells.preamble):
        raise InputError(
            f"{cells.label}, column {heading}: {said[0]!r} scales its figures. Multiply them out, or name the unit "
            "that they are in, such as MWh for thousands of kWh."
        )


def reading_factor(
    cells: Cells, heading: str, default: str | None = None, hours: float = PERIOD_HOURS
) -> pl.Series | float:
    """MWh for each one of a reading. `heading` is its column's, as written."""
    if cells.rows.is_empty():
        cells.options.use("unit")
        return 1.0
    refuse_scale(cells, heading)
    stated = units_in(heading)
    if name := unit_column(cells):
        each_row = set(cells.text(name).drop_nulls().cast(pl.String).str.to_lowercase().unique())
        if not stated and len(each_row) > 1:
            cells.overrule("unit", f"column {cells.headers[name]} gives each row's unit")
            return cells.by_value(
                name,
                lambda text: in_mwh(text.lower(), hours) if text.lower() in READING_UNITS else None,
                pl.Float64,
                "is not kWh, MWh, kW or MW",
                "Export active energy only.",
            )
        stated |= each_row
    if not stated and default is None:
        stated = _units_around(cells)
    if len(stated) > 1 or stated - set(READING_UNITS):
        where = f"{cells.label}, column {heading}" if heading else cells.label
        raise InputError(
            f"{where}: the file says that it is in {' and '.join(sorted(stated))}. "
            "Give one column of active energy or power, with --column if need be."
        )
    if stated:
        return in_mwh(cells.stated("unit", stated.pop(), "the file states another unit"), hours)
    if unit := cells.options.use("unit") or default:
        return in_mwh(unit, hours)
    raise UnsaidError(
        f"{cells.label}: it does not say what unit {heading or 'each reading'} is in. "
        "Give --unit kwh, or else wh, mwh, kw or mw.",
        {"unit": "kwh"},
    )


def _units_around(cells: Cells) -> set[str]:
    """The title's labelled or only unit; or, failing --unit, the energy that another heading names, as a total's."""
    title = _OF_ONE_FIGURE.sub(" ", cells.preamble)
    if labelled := re.findall(_LABELLED, title):
        return set(map(str.lower, labelled))
    if len(titled := units_in(title) & set(READING_UNITS)) == 1:
        return titled if re.search(_STATEMENT, title) else {cells.mentioned("unit", titled.pop())}
    others = {unit for unit in units_in(" ".join([title, *cells.headers.values()])) if unit.endswith("wh")}
    if len(titled) > 1 or len(others) != 1 or (cells.options.unit and {cells.options.unit} == others):
        return set()
    if cells.options.unit:
        cells.warnings.add(f"another heading says {others.pop()}, but its readings were taken as {cells.options.unit}")
        return set()
    return others


def figure_factor(cells: Cells, heading: str, column: str) -> float:
    """From the unit in a heading, or in a column of units, to the one that a table's column ends with."""
    if units_in(column) and not pounds_in(column):
        refuse_scale(cells, heading)
    return _money_factor(cells, heading, column) * _size_factor(cells, heading, column)


def _money_factor(cells: Cells, heading: str, column: str) -> float:
    given, wanted = pounds_in(heading), pounds_in(column)
    if not wanted and given and given > 1:
        raise InputError(f"{cells.label}, column {heading}: {column} takes whole units. Multiply its figures out.")
    if wanted and not given and (said := re.search(_IN_MONEY, cells.preamble)):
        raise InputError(f"{cells.label}, column {heading}: the title says {said[0]!r}. Put its unit in its heading.")
    if not (given and wanted) or given == wanted:
        return 1.0
    cells.warnings.add(f"column {heading} was converted to the unit of {column}")
    return given / wanted


def _size_factor(cells: Cells, heading: str, column: str) -> float:
    stated, wanted = units_in(heading), units_in(column)
    if len(wanted) == 1 and stated <= wanted and "_per_" not in column and (name := unit_column(cells)):
        said = set(cells.text(name).drop_nulls().cast(pl.String).str.to_lowercase())
        if len(said) > 1:
            raise InputError(f"{cells.label}, column {cells.headers[name]}: its rows are in several units. Give one.")
        stated = said if _parts(min(said))[1] == _parts(min(wanted))[1] else stated
    if len(stated) != 1 or len(wanted) != 1 or stated == wanted:
        return 1.0
    (size, measure), (wanted_size, wanted_measure) = _parts(stated.pop()), _parts(wanted.pop())
    if measure != wanted_measure:
        raise InputError(f"{cells.label}, column {heading}: its unit is not of the kind of {column}. Check --column.")
    cells.warnings.add(f"column {heading} was converted to the unit of {column}")
    return wanted_size / size if "_per_" in column else size / wanted_size
