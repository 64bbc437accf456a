"""What every sheet of the workbook shares: its looks and its limits."""

from typing import Any

from tnuos.reports.labels import DISCLAIMER
from tnuos.schemas.errors import InputError

SIGNS = f"{DISCLAIMER} A user pays a positive amount and is paid a negative one."
DATE = "dd mmm yyyy"
_HEADER = {"bold": True, "bg_color": "#1F3A5F", "font_color": "white", "text_wrap": True, "valign": "top"}
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14},
    "header": _HEADER,
    "figure header": _HEADER | {"align": "right"},
    "section": {"bold": True, "bg_color": "#DCE4EE"},
    "good": {"bold": True, "font_color": "#1B6B35"},
    "warning": {"bold": True, "font_color": "#B3261E"},
    "text": {"align": "left", "indent": 1},
    "figure": {"align": "right"},
    "input": {"align": "right", "font_color": "#0000FF", "bg_color": "#FFF2CC"},
    "linked": {"align": "right", "font_color": "#666666", "bg_color": "#FFFBEB"},
    "held": {"align": "right", "bg_color": "#F8CBAD"},
}
_MOST_ROWS, _MOST_COLUMNS = 1_048_000, 16_384


class Styles:
    """Makes each of a book's formats once."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[tuple[str, str], Any] = {}

    def __call__(self, look: str, number_format: str = "General") -> Any:
        if (look, number_format) not in self._made:
            self._made[look, number_format] = self._book.add_format(_LOOKS[look] | {"num_format": number_format})
        return self._made[look, number_format]


def add_sheet(book: Any, title: str, rows: int, columns: int) -> Any:
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        raise InputError(
            f"{title} has {rows:,} rows and {columns:,} columns, more than a sheet holds. "
            "Export it with `tnuos sql --format csv`."
        )
    return book.add_worksheet(title)
