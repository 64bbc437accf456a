"""A layout: how to tell a kind of file by its header, and how to read it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.data_rows import data_rows
from tnuos.readers.cells.numbers import DecimalMark
from tnuos.readers.cells.spilling import kept_together
from tnuos.readers.cells.stated_units import stated_units
from tnuos.readers.formats.grids import Grid
from tnuos.readers.options import ReadOptions
from tnuos.readers.synonyms import plain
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
        rows = rows.rename({str(place): name for place, name in enumerate(headers)})
        rows = data_rows(rows, headers, around, grid.warnings)
        if grid.separator not in ("", ",") or rows.height < 10_000:
            mark.learn_from(rows.head(10_000))
        return rows.with_columns(pl.selectors.string().cast(pl.Categorical)) if whole else rows

    batches = map(tidied, _at_least_one(grid.below(header), len(headers)))
    for rows in kept_together(batches, next(filter(None, ids), None)) if whole else batches:
        preamble = " ".join(around)
        yield Cells(
            grid.label,
            rows,
            with_units,
            options,
            mark,
            preamble,
            Counter(),
            grid.warnings,
            used,
            chosen,
            written,
            grid.folder_keys,
        )


def _at_least_one(batches: Iterator[pl.DataFrame], width: int) -> Iterator[pl.DataFrame]:
    none = pl.DataFrame(schema={ROW: pl.UInt32} | dict.fromkeys(map(str, range(width)), pl.String))
    yield next(batches, none)
    yield from batches
