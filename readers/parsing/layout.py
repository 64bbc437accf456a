"""A layout: how to tell a kind of file by its header, and how to read it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.options import ReadOptions
from tnuos.readers.parsing.cells import Cells
from tnuos.readers.parsing.grids import Grid
from tnuos.readers.parsing.numbers import DecimalMark
from tnuos.readers.parsing.spilling import kept_together
from tnuos.readers.parsing.stated_units import stated_units
from tnuos.readers.parsing.synonyms import plain
from tnuos.schemas.errors import listing
from tnuos.schemas.tables import ROW


@dataclass(frozen=True)
class Layout:
    matches: Callable[[Sequence[str]], bool]  # Given a row's cells as written.
    read: Callable[[Cells], Iterator[Batch]]
    whole: bool = False  # It needs all the rows at once.
    # Or it needs those that share an id. From the columns and those that --column chose, this gives the ids' columns.
    together: Callable[[Collection[str], Collection[str]], Sequence[str | None]] | None = None


def having(*needs: str) -> Callable[[Sequence[str]], bool]:
    """A header test. Each need is a plain column name, or several joined by `|` of which one will do."""
    return lambda row: all(set(need.split("|")) & set(map(plain, row)) for need in needs)


def renamed(row: Sequence[str], options: ReadOptions) -> list[str]:
    """A header with the names that --column gives. A column that had such a name already gives it up."""
    places = {}
    for name, heading in options.headings.items():
        alike = [place for place, cell in enumerate(row) if cell and plain(cell) == plain(heading)]
        if alike:
            places[next((place for place in alike if row[place] == heading), alike[0])] = name
    taken = set(map(plain, places.values()))
    return [places.get(place, f"not {cell}" if plain(cell) in taken else cell) for place, cell in enumerate(row)]


def cells_below(grid: Grid, header: int, options: ReadOptions, layout: Layout | None = None) -> Iterator[Cells]:
    """The rows below a header, without blank rows and repeats of the header. There is at least one batch."""
    has_units_row, stated = stated_units(grid, header)
    written, headers = list(grid.head[header]), dict[str, str]()
    for place, heading in enumerate(grid.head[header]):  # Repeated headings are told apart by their units.
        if stated[place] and grid.head[header].count(heading) > 1:
            written[place], stated[place] = f"{heading} ({stated[place]})", ""
    for place, cell in enumerate(renamed(written, options)):
        name = plain(cell) or f"column{place + 1}"
        headers[name if name not in headers else f"{name}#{place}"] = written[place] or str(place + 1)
    chosen = frozenset(
        plain(name) for name, heading in options.headings.items() if plain(heading) in map(plain, written)
    )
    mark, used = DecimalMark(options.decimal, semicolons=grid.separator == ";"), set[str]()
    whole = bool(layout and (layout.whole or layout.together))
    ids = layout.together(headers, chosen) if layout and layout.together and not options.party else ()
    around = [cell for row in grid.head[:header] for cell in row]
    with_units = {
        name: f"{heading} ({said})" if said else heading
        for (name, heading), said in zip(headers.items(), stated, strict=True)
    }

    def tidied(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.filter(pl.col(ROW) != header + 2) if has_units_row else rows
        rows = _data_rows(rows.rename({str(place): name for place, name in enumerate(headers)}), headers, grid.warnings)
        rows = _without_totals(_without_notes(rows, around, grid.warnings), grid.warnings)
        if grid.separator not in ("", ",") or rows.height < 10_000:
            for column in rows.head(10_000).select(pl.selectors.string()):
                mark.learn(column.filter(column.str.contains(r"^\s*-?[\d.,]+\s*$") & ~column.str.contains(r"\..*\.")))
        return rows.with_columns(pl.selectors.string().cast(pl.Categorical)) if whole else rows

    batches = map(tidied, _at_least_one(grid.below(header), len(headers)))
    for rows in kept_together(batches, next(filter(None, ids), None)) if whole else batches:
        preamble = " ".join(around)
        yield Cells(
            grid.label, rows, with_units, options, mark, preamble, Counter(), grid.warnings, used, chosen, written
        )


def _at_least_one(batches: Iterator[pl.DataFrame], width: int) -> Iterator[pl.DataFrame]:
    none = pl.DataFrame(schema={ROW: pl.UInt32} | dict.fromkeys(map(str, range(width)), pl.String))
    yield next(batches, none)
    yield from batches


def _data_rows(rows: pl.DataFrame, headers: dict[str, str], warnings: set[str]) -> pl.DataFrame:
    if any(dtype != pl.String for dtype in rows.drop(ROW).dtypes):
        return rows
    first = next(iter(headers))
    opening = pl.col(first).str.strip_chars(" \t\xa0\x1a\ufeff").fill_null("")
    doubtful = rows.filter(opening.is_in(["", headers[first], "<EOF>", "```"]) | opening.str.starts_with("#"))
    others = [(pl.col(name).str.strip_chars().fill_null(""), written) for name, written in list(headers.items())[1:]]
    blank = pl.all_horizontal(True, *(cell == "" for cell, _ in others))
    repeat = (opening == headers[first]) & pl.all_horizontal(
        True, *((cell == written) | (cell == "") for cell, written in others)
    )
    dropped = doubtful.filter(blank | repeat)
    if (comments := dropped.filter(opening.str.starts_with("#"))).height:
        warnings.add(f"row {listing(comments[ROW])} starts with #, and was left out as a comment")
    return rows.filter(~pl.col(ROW).is_in(dropped[ROW].implode())) if dropped.height else rows


def _without_notes(rows: pl.DataFrame, around: list[str], warnings: set[str]) -> pl.DataFrame:
    """Last rows that are only a sentence are a footer. Like a title, it may say what the figures are."""
    while rows.width > 2 and rows.height:
        number, first, *others = rows.row(-1)
        if (
            not isinstance(first, str)
            or len(first.split()) < 3
            or any(str(cell or "").strip() or cell == 0 for cell in others)
        ):
            break
        if re.match(r"\s*\d", first) and not re.search("[A-Za-z]{4}", first):  # A time whose reading is missing.
            break
        warnings.add(f"row {number} looks like a footer, and was left out: {first[:80]!r}")
        around.append(first)
        rows = rows.head(-1)
    return rows


def _without_totals(rows: pl.DataFrame, warnings: set[str]) -> pl.DataFrame:
    """A last row of figures called Total is a sum, unless it has no gaps, stands among names and sums nothing."""
    cells = [str(cell or "").strip() for row in rows.tail(1).drop(ROW).rows() for cell in row]
    label = next((cell for cell in cells if cell), "")
    if plain(label) not in ("total", "totals", "grandtotal"):
        return rows
    among_figures = rows.height > 1 and str(rows.row(-2)[1])[:1].isdigit()
    only_figures = all(re.fullmatch(r"[-\d.,e]*", cell) for cell in cells if cell != label)
    is_sum = only_figures and ("" in cells or among_figures or _ends_with_sums(rows))
    warnings.add(
        f"row {rows[ROW][-1]} looks like a row of totals, and was {'left out' if is_sum else 'loaded as data'}"
    )
    return rows.head(-1) if is_sum else rows


def _ends_with_sums(rows: pl.DataFrame) -> bool:
    figures = rows.select(pl.col(rows.columns[2:]).cast(pl.String).cast(pl.Float64, strict=False))
    return rows.height > 2 and any(one[-1] and math.isclose(one[-1], one.head(-1).sum()) for one in figures)
