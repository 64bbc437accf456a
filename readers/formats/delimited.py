"""CSV and its kin as a grid."""

import csv
import io
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import polars as pl

from tnuos.readers.formats.grids import HEAD_ROWS, Grid
from tnuos.readers.formats.text import Text
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import ROW


def delimited_grid(text: Text) -> Grid:
    label, start = text.source.label, next(text.chunks(2**17), "")
    separator = _separator(start)
    try:
        stream = io.StringIO(start)
        records = islice(csv.reader(iter(stream.readline, ""), delimiter=separator, skipinitialspace=True), HEAD_ROWS)
        ended = [([cell.strip() for cell in record], stream.tell()) for record in records]
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{label}: a line is past the length limit, or a quotation mark is not closed ({error})."
        ) from error
    head = [record for record, _ in ended]

    def below(header: int) -> Iterator[pl.DataFrame]:
        """With a header of -1, every row is read, however many cells it has."""
        width = len(head[header]) if header >= 0 else 32
        names, row = separator.join(map(str, range(width + 1))) + "\n", header + 2
        for place, chunk in enumerate(text.chunks()):
            body = chunk[ended[header][1] :] if place == 0 and header >= 0 else chunk
            rows = _parsed(label, names + body, separator, row).with_row_index(ROW, row)
            row += rows.height
            overlong = rows.drop_nulls(str(width)).filter(pl.col(str(width)).str.strip_chars() != "")
            if overlong.height:
                raise InputError(
                    f"{label}, row {overlong[ROW][0]}: it has more cells than the header. "
                    f"Put quotation marks round any value with a {separator!r} in it."
                )
            last_line = body[body.rfind("\n") + 1 :]
            if (
                header >= 0
                and 0 < last_line.count(separator) < min(width - 1, len(head[-2]) - 1)
                and '"' not in last_line
            ):
                raise InputError(
                    f"{label}, row {row - 1}: the file stops part of the way through it, so it is cut off. "
                    "Get it again."
                )
            yield rows.drop(str(width))

    return Grid(label, head, lambda header: _one_ahead(below(header)), separator=separator, warnings=text.warnings)


def _separator(start: str) -> str:
    """The separator that Excel's `sep=` line declares, or else the candidate that is on the most lines."""
    if declared := re.match(r'"?sep=(.)"?\n', start, re.IGNORECASE):
        return declared[1]
    lines = [re.sub(r'"[^"]*"', "", line) for line in start.split("\n")[:HEAD_ROWS]]
    return max("\t;|,", key=lambda mark: (sum(mark in line for line in lines), sum(line.count(mark) for line in lines)))


def _one_ahead(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The next batch is split into cells while this one is checked."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while (rows := coming.result()) is not None:
            coming = pool.submit(next, batches, None)
            yield rows


def _parsed(label: str, text: str, separator: str, first_row: int) -> pl.DataFrame:
    if '"' in text and (f'{separator} "' in text or f'" {separator}' in text):
        text = re.sub(rf'(?m)(?:^|(?<={re.escape(separator)})) *("(?:[^"]|"")*") *', r"\1", text)
    try:
        return pl.read_csv(text.encode(), separator=separator, infer_schema=False, truncate_ragged_lines=True)
    except (pl.exceptions.PolarsError, ValueError) as error:
        raise InputError(
            f"{label}: a quotation mark at or after row {first_row} is out of place, or the file is cut off. "
            "Save it again as CSV."
        ) from error
