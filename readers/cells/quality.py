"""Whether a source calls each reading actual, estimated or missing."""

import re
from functools import partial

import polars as pl

from tnuos.readers import headings
from tnuos.readers.cells.cells import Cells
from tnuos.readers.headings import ACTUAL, CONFLICT, ESTIMATED, MISSING
from tnuos.readers.synonyms import parse_flag

_WORST_LAST = pl.Enum([ACTUAL, ESTIMATED, MISSING])


def quality_columns(cells: Cells) -> list[str]:
    """Those that are a yes or no of one quality, are headed as marks and hold one, or spell an estimate out."""

    def says(name: str, heading: str) -> bool:
        column = cells.rows[name]
        if name == "estimated":
            return True
        if headings.flag_of(heading) and not column.dtype.is_nested():
            marks = column.drop_nulls().unique().head(9).cast(pl.String).str.strip_chars()
            if all(parse_flag(mark) is not None or not re.search(r"\d", mark) for mark in marks):
                return True
        if headings.is_of_quality(heading) and cells.holds(name, partial(_are_marks, heading)):
            return True
        return cells.holds(name, lambda values: bool({ACTUAL, ESTIMATED} & set(map(str.lower, values))))

    return [name for name, heading in cells.headers.items() if "#" not in name and says(name, heading)]


def _are_marks(heading: str, values: list[str]) -> bool:
    """E may also be for export, or for energised."""
    known = [value for value in values if headings.quality_of(value)]
    plain = headings.is_only_of_quality(heading) or any(len(value) > 1 or value.upper() == "A" for value in known)
    return bool(known) and plain and "I" not in values and headings.channel_of(heading) != CONFLICT


def qualities(cells: Cells, names: list[str]) -> pl.Series | None:
    """Each row's worst in these columns; null where none says. A mark that is not known is taken as an estimate."""

    def read(name: str, cell: str) -> str:
        heading, flag = cells.headers[name], parse_flag(cell)
        yes = headings.flag_of(heading) or headings.flag_of(name)  # --column may have named it.
        said = (yes if flag else headings.opposite(yes)) if yes and flag is not None else headings.quality_of(cell)
        if said and said != CONFLICT:
            return said
        if not (yes or headings.is_of_quality(heading)):  # As `Meter` is, in a column of sources.
            return ACTUAL
        cells.warnings.add(f"readings marked {cell[:40]!r} were taken as estimates")
        return ESTIMATED

    if headings.titles_estimates(cells.preamble):
        return pl.repeat(ESTIMATED, cells.rows.height, eager=True)
    said = [cells.by_value(name, partial(read, name), pl.String).cast(_WORST_LAST) for name in names]
    return pl.select(pl.max_horizontal(said).cast(pl.String)).to_series() if said else None


def marked(mwh: pl.Series, quality: pl.Series | None) -> dict[str, pl.Series]:
    """`mwh`, and `estimated`, which is null where the source does not say.

    A 0 that the source calls missing is no reading, and any other such is an estimate.
    """
    if quality is None:
        return {"mwh": mwh, "estimated": pl.repeat(None, len(mwh), dtype=pl.Boolean, eager=True)}
    unread = ((quality == MISSING) & (mwh == 0)).fill_null(False)
    return {"mwh": mwh.set(unread, None), "estimated": quality != ACTUAL}
