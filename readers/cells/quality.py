"""Whether a source calls each reading actual, estimated or missing."""

from functools import partial

import polars as pl

from tnuos.readers import headings
from tnuos.readers.cells.cells import Cells
from tnuos.readers.headings import ACTUAL, CONFLICT, ESTIMATED, MISSING
from tnuos.readers.synonyms import parse_flag

_WORST_LAST = pl.Enum([ACTUAL, ESTIMATED, MISSING])


def quality_columns(cells: Cells) -> list[str]:
    """Those that are headed as such and hold any quality, or that hold nothing but the two words in full."""

    def says(name: str, heading: str) -> bool:
        if name == "estimated" or (headings.says_estimated(heading) and cells.rows[name].dtype == pl.Boolean):
            return True
        if headings.is_of_quality(heading) and headings.channel_of(heading) != CONFLICT:
            return cells.holds(
                name, lambda values: any(_quality(heading, value) for value in values) and "I" not in values
            )
        return cells.holds(name, lambda values: {value.lower() for value in values} <= {ACTUAL, ESTIMATED})

    return [name for name, heading in cells.headers.items() if "#" not in name and says(name, heading)]


def _quality(heading: str, cell: str) -> str | None:
    if headings.says_estimated(heading) and (flag := parse_flag(cell)) is not None:
        return ESTIMATED if flag else ACTUAL
    return said if (said := headings.quality_of(cell)) != CONFLICT else None


def qualities(cells: Cells, names: list[str]) -> pl.Series | None:
    """Each row's worst in these columns; null where none says. A mark that is not known is taken as an estimate."""

    def read(heading: str, cell: str) -> str:
        if (said := _quality(heading, cell)) is None:
            cells.warnings.add(f"readings marked {cell[:40]!r} were taken as estimates")
        return said or ESTIMATED

    said = [cells.by_value(name, partial(read, cells.headers[name]), pl.String).cast(_WORST_LAST) for name in names]
    return pl.select(pl.max_horizontal(said).cast(pl.String)).to_series() if said else None


def marked(mwh: pl.Series, quality: pl.Series | None) -> dict[str, pl.Series]:
    """`mwh`, and `estimated`, which is null where the source does not say.

    A 0 that the source calls missing is no reading, and any other such is an estimate.
    """
    if quality is None:
        return {"mwh": mwh, "estimated": pl.repeat(None, len(mwh), dtype=pl.Boolean, eager=True)}
    unread = ((quality == MISSING) & (mwh == 0)).fill_null(False)
    return {"mwh": mwh.set(unread, None), "estimated": quality != ACTUAL}
