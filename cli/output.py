"""Results go to standard output; progress and warnings to standard error. Users' text is never markup."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

MOST_TABLE_ROWS = 1_000


def _printable(text: str) -> str:
    from tnuos.reports.safe_text import printable

    return "\n".join(map(printable, text.split("\n")))


def say(text: str) -> None:
    print(_printable(text))


def warn(text: str) -> None:
    sys.stdout.flush()  # So that the two streams stay in order when they go to one place.
    print(_printable(text), file=sys.stderr)


def warn_of(*warnings: str) -> None:
    for warning in warnings:
        warn(f"Warning: {warning}")


def show(frame: "pl.DataFrame", format: str = "table", title: str | None = None) -> None:
    show_batches([frame], format, title)


def show_batches(batches: Iterable["pl.DataFrame"], format: str, title: str | None = None) -> None:
    """Print one table that comes in one or more batches."""
    from tnuos.reports.safe_text import spreadsheet_csv

    if format == "json":
        objects = (batch.write_json()[1:-1] for batch in batches if batch.height)
        sys.stdout.write("[" + next(objects, ""))
        sys.stdout.writelines("," + more for more in objects)
        print("]")
    elif format == "csv":
        for place, batch in enumerate(batches):
            text = spreadsheet_csv(batch)
            sys.stdout.write(text[len(spreadsheet_csv(batch.clear())) :] if place else text)
    else:
        _print_table(_opening_rows(batches), title)


def _opening_rows(batches: Iterable["pl.DataFrame"]) -> "pl.DataFrame":
    """All the rows, or enough of them to know that a table cannot show them all."""
    import polars as pl

    taken, rows = [], 0
    for batch in batches:
        taken.append(batch)
        rows += batch.height
        if rows > MOST_TABLE_ROWS:
            break
    return pl.concat(taken)


def _print_table(frame: "pl.DataFrame", title: str | None) -> None:
    """Columns are as wide as their figures: a terminal may wrap a line, but no digit is ever cut off."""
    from tnuos.reports.safe_text import printable

    columns = []
    for column in frame.head(MOST_TABLE_ROWS):
        cells = [printable(text) for text in (column.name, *(_cell(column.name, value) for value in column))]
        width = max(map(len, cells))
        cells.insert(1, "-" * width)
        columns.append([cell.rjust(width) if column.dtype.is_numeric() else cell.ljust(width) for cell in cells])
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    print("\n".join([printable(title), *lines, ""] if title else lines))
    if frame.height > MOST_TABLE_ROWS:
        warn(f"Only the first {MOST_TABLE_ROWS:,} rows are shown. Use --format csv or --format json for all of them.")


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if name == "gbp" or name.endswith(("_gbp", "change_pct")) else f"{value:,.6f}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


@contextlib.contextmanager
def progress_bar() -> Iterator[None]:
    """Draw the progress of long steps, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich import progress as rich
    from rich.console import Console

    from tnuos.engine import jobs

    columns = "{task.description}", rich.BarColumn(), rich.MofNCompleteColumn(), "{task.fields[rows]}"
    bar = rich.Progress(
        rich.SpinnerColumn(),
        *columns,
        rich.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", rows="")

    class Bar(jobs.Progress):
        rows = 0

        def start(self, label: str, jobs: int) -> None:
            self.rows = 0
            bar.reset(task, description=label, total=jobs, rows="")
            bar.start()

        def advance(self, jobs: int = 0, rows: int = 0) -> None:
            self.rows += rows
            bar.update(task, advance=jobs, rows=f"{self.rows:,} rows" if self.rows else "")
            if bar.finished:
                bar.stop()

    silent, jobs.progress = jobs.progress, Bar()
    try:
        yield
    finally:
        jobs.progress = silent
        bar.stop()
