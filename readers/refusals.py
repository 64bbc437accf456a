"""What to say of a file that no layout fits: the headings that it has, and the command that would load them."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from tnuos.readers import own_tables
from tnuos.readers.batch import Source
from tnuos.readers.cells.layout import renamed
from tnuos.readers.cells.time_columns import time_column
from tnuos.readers.formats.grids import Grid
from tnuos.readers.headings import EXPORT, IMPORT, channel_of
from tnuos.readers.options import ReadOptions
from tnuos.readers.synonyms import likeliest, plain
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, did_you_mean, listing
from tnuos.schemas.tables import PERIOD, Table


class UnrecognisedError(InputError):
    """The grid is like no table, so one sheet or list among others may be passed over."""


def refusal(source: Source, grid: Grid, options: ReadOptions, named: Table | None) -> InputError:
    rows = [renamed(row, options) for row in grid.head]
    place, table, likeness = _nearest(rows, options, named)
    row = [cell for cell in grid.head[place] if cell]
    seen = f"Its headings are {listing((cell[:40] for cell in row), most=20)}."
    headings = {plain(cell) for cells in grid.head for cell in cells}
    seen += "".join(f" None is {one!r}." for one in options.headings.values() if plain(one) not in headings)
    typed = [f"--column {shlex.quote(f'{name}={heading}')}" for name, heading in options.headings.items()]
    command = " ".join(["tnuos ingest", shlex.quote(source.label), *typed])
    kind = InputError if likeness > 1 else UnrecognisedError
    if table and (missing := own_tables.missing_columns(table, rows[place], options)):
        hint = did_you_mean(missing[0], set(row) - table.columns.keys())
        return kind(
            f"{grid.label}, row {place + 1}: missing column {', '.join(missing)}.{hint} "
            f"The table {table.name} needs {', '.join(table.required)}. {seen}\n{by_query(source)}\n"
            f"Or say which heading holds each, or name another table with --as:\n"
            f"  {command} --as {table.name} {_mapped(table, missing, row)}"
        )
    return kind(
        f"{grid.label}: its columns are not those of any input table or known layout. {seen}\n"
        f"{by_query(source)}\n"
        "Or say which holds what, for a table (`tnuos template TABLE` shows its columns), for one generator's output, "
        "or for a site's demand:\n"
        f"  {command} --as TABLE --column NAME=HEADING\n"
        f"  {command} --as metered --id BM_UNIT --column time=HEADING --column metered_mwh=HEADING\n"
        f"  {command} --zone ZONE --column meter=HEADING --column time=HEADING --column value=HEADING"
    )


def by_query(source: Source) -> str:
    """A query to start from, for a file of any shape."""
    if Path(source.label).absolute() != source.path:
        return "To reshape it, see --query in docs/how-to/load-files.md."
    with source.path.open("rb") as file:
        start = file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n")
    if start.startswith((b"PK", b"\xd0\xcf")):
        return "To reshape it, save the sheet as CSV and load it with --query: see docs/how-to/load-files.md."
    path = "'" + source.label.replace("'", "''") + "'"
    if start.startswith(b"PAR1"):
        rows = f"read_parquet({path})"
    elif start[:1] in b"[{":
        rows = f"read_json({path})"
    else:
        rows = f"read_csv({path}, all_varchar = true)"
    query = re.sub(r'([\\"$`])', r"\\\1", f"SELECT * FROM {rows}")
    command = f'tnuos ingest --query "{query}" --as TABLE'
    return f"To reshape it, start from this query (docs/how-to/load-files.md has examples):\n  {command}"


def _nearest(rows: list[list[str]], options: ReadOptions, named: Table | None) -> tuple[int, Table | None, int]:
    """The row that is most like a table's header, that table, and their likeness. Failing any, the fullest row."""
    candidates = [
        (place, table, own_tables.likeness(table, row))
        for table in ([named] if named else INPUTS.values())
        for place, row in enumerate(rows)
        if own_tables.is_plausible(table, row) or (named and own_tables.likeness(table, row))
    ]
    if not candidates:
        filled = [sum(map(bool, row)) for row in rows]
        return filled.index(max(filled)), named, 0

    def distance(candidate: tuple[int, Table, int]) -> tuple[int, int, int]:
        place, table, likeness = candidate
        return -likeness, len(own_tables.missing_columns(table, rows[place], options)), place

    return min(candidates, key=distance)


def _mapped(table: Table, missing: Sequence[str], row: Sequence[str]) -> str:
    spare = [cell for cell in row if plain(cell) not in map(plain, table.columns)]
    if not set(PERIOD) & set(missing):
        spare = [cell for cell in spare if not time_column([plain(cell)])]
    if table.name in ("metered", "fpn") and {IMPORT, EXPORT} <= set(map(channel_of, spare)):
        spare = [cell for cell in spare if not channel_of(cell)]  # Neither alone is the unit's net output.
    options = []
    for name in missing:
        _, heading = likeliest([name], spare) or (name, spare[0] if len(spare) == len(missing) == 1 else "HEADING")
        spare = [cell for cell in spare if cell != heading]
        unknown_year = (name, heading) == ("charging_year", "HEADING")
        by_option = (
            "--year YEAR" if unknown_year else "--id BM_UNIT" if (name, heading) == ("bmu_id", "HEADING") else None
        )
        options.append(by_option or f"--column {shlex.quote(f'{name}={heading}')}")
    return " ".join(options)
