"""Results go to standard output; progress and warnings to standard error. Users' text is never markup.

By default everything fits the terminal, and an answer has at most three caveats. `--verbose` folds nothing away.
"""

import contextlib
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

    from tnuos.reports.cautions import Cautions

MOST_TABLE_ROWS, MOST_TABLE_LINES, MOST_LINES, USUAL_WIDTH = 1_000, 32, 40, 100
MOST_BRIEF_ROWS, _LONG_TABLE = 14, 100
verbose = False


def set_verbose(wanted: bool) -> bool:
    global verbose
    verbose = wanted
    return wanted


def _width() -> int:
    return shutil.get_terminal_size((USUAL_WIDTH, 0)).columns


def fitted(text: str, *, whole_lines: bool = False) -> list[str]:
    """The text wrapped to the terminal, with each continuation line indented to match its first.

    Errors (`whole_lines`) and verbose output are not wrapped when they go to a file or a pipe, so that they can be
    searched.
    """
    from tnuos.reports.safe_text import printable

    lines, width = [], 0 if (whole_lines or verbose) and not sys.stderr.isatty() else _width()
    for line in map(printable, text.split("\n")):
        indent = " " * (len(line) - len(line.lstrip()) + 2 * line.startswith((" ", "Warning: ", "Error: ")))
        wrapper = textwrap.TextWrapper(width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        lines += wrapper.wrap(line) if 0 < width < len(line) else [line]
    return lines


def say(text: str) -> None:
    print("\n".join(fitted(text)))


def warn(text: str, *, whole_lines: bool = False) -> None:
    sys.stdout.flush()  # So that the two streams stay in order when they go to one place.
    print("\n".join(fitted(text, whole_lines=whole_lines)), file=sys.stderr)


def warn_of(*warnings: str) -> None:
    """Print every one of these warnings, however many there are. They often name files."""
    for warning in warnings:
        warn(f"Warning: {warning}", whole_lines=True)


def folded(warnings: Sequence[str], where: str = "Add --verbose for all.") -> list[str]:
    """The first three warnings, and a line that counts the rest and says `where` to find them."""
    from tnuos.reports.findings import MOST_CAVEATS

    shown = [f"Warning: {warning}" for warning in (warnings if verbose else warnings[:MOST_CAVEATS])]
    rest = len(warnings) - len(shown)
    return shown + [f"There {'is 1 more caveat' if rest == 1 else f'are {rest:,} more caveats'}. {where}"] * bool(rest)


def warn_briefly(warnings: Sequence[str], where: str = "Add --verbose for all.") -> None:
    for line in folded(warnings, where):
        warn(line)


def caution_lines(cautions: "Cautions") -> list[str]:
    """A command at the end of the last line is not broken, so that it can be copied."""
    from tnuos.reports.safe_text import printable

    said = cautions.whole() if verbose else cautions.brief()
    lines = [fitted(text) for text in said]
    if cautions.caveats and not verbose and len(lines[-1]) > 1:
        lines[-1] = printable(said[-1]).replace(": tnuos ", ":\n  tnuos ", 1).split("\n")
    return [line for paragraph in lines for line in paragraph]


def caution(cautions: "Cautions") -> None:
    if lines := caution_lines(cautions):
        sys.stdout.flush()
        print("\n".join(["", *lines]), file=sys.stderr)


def answer(sentences: Sequence[str], tables: Iterable[tuple[str, "pl.DataFrame"]], cautions: "Cautions") -> None:
    """Print the sentences, the first rows of as many tables as fit, and the caveats, in under MOST_LINES lines."""
    lines = [line for text in sentences for line in fitted(text)]
    room = MOST_LINES - 3 - len(caution_lines(cautions))
    waiting = list(tables)
    shares_room = len(waiting) > 1 and waiting[0][1].height < _LONG_TABLE  # A long first table has it all.
    for place, (title, rows) in enumerate(waiting):
        fewest = min(rows.height, 3)
        for count in range(min(rows.height, MOST_BRIEF_ROWS), fewest - 1, -1):
            share = (room - len(lines)) // (2 if place == 0 and shares_room and count > fewest else 1)
            cut = f": {count} of {rows.height:,}, the largest first" if count < rows.height else ""
            if len(table := ["", *table_lines(rows.head(count), title + cut)[:-1]]) <= share:
                lines += table
                break
    print("\n".join(lines))
    caution(cautions)


def show(frame: "pl.DataFrame", format: str = "table", title: str | None = None) -> None:
    """A whole table, under plain headings. Under --verbose it has the columns' own names."""
    if format == "table":
        print("\n".join(table_lines(frame, title)))
    else:
        show_batches([frame], format)


def show_batches(batches: Iterable["pl.DataFrame"], format: str) -> None:
    """Print the answer to a query, which comes in one or more batches."""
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
        lines, notes = _table(_opening_rows(batches), plain=False, most_lines=MOST_TABLE_LINES)
        print("\n".join(lines))
        if notes:
            warn("\n".join(notes))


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


def table_lines(frame: "pl.DataFrame", title: str | None = None) -> list[str]:
    """A table with a title ends in a blank line."""
    lines, notes = _table(frame, plain=True)
    return [*fitted(title), *lines, *notes, ""] if title else lines + notes


def _table(frame: "pl.DataFrame", *, plain: bool, most_lines: int | None = None) -> tuple[list[str], list[str]]:
    """The table's lines, and the notes that say which rows and columns were left out."""
    from tnuos.cli.layout import laid_out
    from tnuos.reports.labels import heading

    headings = [heading(name) if plain and not verbose else name for name in frame.columns]
    table = laid_out(frame.head(MOST_TABLE_ROWS), headings, None if verbose else _width())
    lines, notes = table.head, [*map(fitted, table.notes)]
    room = most_lines - sum(map(len, notes)) if most_lines and not verbose else sys.maxsize
    shown = 0
    for row in table.rows:
        if shown and len(lines) + len(row) > room:
            break
        lines, shown = lines + row, shown + 1
    if shown < frame.height:
        more = "" if shown == MOST_TABLE_ROWS else "--verbose shows more, and "
        notes.append(fitted(f"Only the first {shown:,} rows are shown. {more}--format csv gives them all."))
    return lines, [line for note in notes for line in note]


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
