"""Which of a meter export's rows and columns are active electricity, and whether each is import or export."""

import re
from functools import partial

import polars as pl

from tnuos.readers import headings
from tnuos.readers.cells.cells import Cells
from tnuos.readers.headings import CONFLICT, EXPORT, IMPORT, OTHER
from tnuos.schemas.errors import InputError

NOT_ACTIVE = "they are reactive or apparent, not active energy"
_NAMED = ("channel", "measurementquantity", "measurementquantityid", "mq", "direction", "flow", "obis", "obiscode")
_EITHER = re.compile(r"i(mp(ort)?)?(or)?e(xp(ort)?)?(flag|indicator)?|importexport(?!.*w).*")
_OF_NAMES = re.compile("site|name|address|customer|party|file|source|comment|note")
_LETTERS = {"i": IMPORT, "e": EXPORT}


def _in_cell(text: str) -> str | None:
    said = headings.channel_in_cell(text) or _LETTERS.get(text.lower())
    return None if said == CONFLICT else said


def _of_rows(cells: Cells) -> pl.Series | None:
    """Each row's channel, from every column that says. Reactive beats export, which beats import."""
    named = [name for name in cells.headers if name in _NAMED or _EITHER.fullmatch(name)]
    found = [
        name
        for name in cells.unused
        if not _OF_NAMES.search(name)
        if name in named
        or cells.holds(name, lambda values: any(map(headings.channel_in_cell, values)) or set(values) == {"I", "E"})
    ]
    remedy = "Give AI or import, AE or export, or RI or RE for reactive. --column channel=HEADING names the column."
    said = [
        cells.by_value(name, _in_cell, pl.String, "is not one channel", remedy)
        for name in (["channel"] if "channel" in cells.chosen else found)
        if name in cells.chosen or not cells.holds(name, lambda values: len(values) == 1 and values[0].isdigit())
    ]
    if not said:
        return None
    ranked = (column.cast(pl.Enum([IMPORT, EXPORT, OTHER])).to_physical() for column in said)
    each = pl.Series([IMPORT, EXPORT, OTHER]).gather(pl.select(pl.max_horizontal(*ranked)).to_series())
    if EXPORT in each or OTHER in each:
        cells.refuse_where(each.is_null(), "channel" if "channel" in cells.chosen else found[0], "", remedy)
    return each


def _electricity(cells: Cells) -> Cells:
    """A column of fuels is headed as one, or has electricity among them. A meter with an MPRN and no MPAN is gas."""

    def are_fuels(name: str, values: list[str]) -> bool:
        named = headings.is_of_fuel(cells.headers[name]) or IMPORT in map(headings.fuel_of, values)
        return named and all(map(headings.is_fuel, values))

    why = "they are of gas or another fuel, not electricity"
    if headings.titles_another_fuel(cells.preamble):
        return cells.keep(pl.repeat(False, cells.rows.height, eager=True), why)
    for name in [name for name in cells.unused if cells.holds(name, partial(are_fuels, name))]:
        cells = cells.keep(cells.by_value(name, headings.fuel_of, pl.String).ne_missing(OTHER), why)
    if "mprn" in cells.unused:
        mpans = cells.text(*(name for name in cells.headers if "mpan" in name))
        cells = cells.keep(cells.text("mprn").is_null() | mpans.is_not_null(), why)
    return cells


def active(cells: Cells) -> tuple[Cells, pl.Series | None]:
    """The rows of active electricity, and their channels if the rows say."""
    cells = _electricity(cells)
    said = _of_rows(cells)
    if said is None:
        return cells, None
    wanted = said.ne_missing(OTHER)
    return cells.keep(wanted, NOT_ACTIVE), said.filter(wanted)


def channel(cells: Cells, heading: str, of_each_row: pl.Series | None, chosen: str | None = None) -> pl.Expr:
    """A column that is headed export is export. Otherwise the row says, or the heading, or the title and MPAN's.

    `chosen` is the name that --column gave the column. `import` or `export` settles a heading that does not say.
    """
    stated = headings.channel_of(heading)
    if chosen in (IMPORT, EXPORT):
        if stated not in (chosen, CONFLICT) and {IMPORT, EXPORT, "reactive"} & set(headings.words_of(heading)):
            raise InputError(
                f"{cells.label}, column {heading}: its heading says that it is not {chosen}. Check --column."
            )
        return pl.lit(chosen)
    if stated != EXPORT and of_each_row is not None:
        return pl.lit(of_each_row).fill_null(IMPORT)
    if stated == CONFLICT:
        raise InputError(
            f"{cells.label}, column {heading}: its heading names more than one kind of reading. Correct it; or, for "
            "one column of readings, give --column import=HEADING or --column export=HEADING."
        )
    if stated := stated or headings.labelled_channel(cells.preamble):
        return pl.lit(stated)
    meters = [written for name, written in cells.headers.items() if "mpan" in name]
    titled = headings.channel_in_title(" ".join([cells.preamble, *meters])) or IMPORT
    if titled == IMPORT and headings.may_be_export(cells.preamble):
        cells.warnings.add("its readings were taken as import. If they are export, put Export in their heading")
    return pl.lit(titled)
