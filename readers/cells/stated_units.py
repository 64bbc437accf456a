"""Units that a file states apart from its headings: in a row under them, or in a sheet's number formats."""

import re

from tnuos.readers.formats.grids import Grid
from tnuos.readers.formats.number_formats import SCALED
from tnuos.readers.unit_names import is_unit, pounds_in, units_in
from tnuos.schemas.errors import InputError


def stated_units(grid: Grid, header: int) -> tuple[bool, list[str]]:
    """Whether the row under the header is one of units, and what to add to each heading. They must agree."""
    headings, below = grid.head[header], next(iter(grid.head[header + 1 :]), [])
    row = [cell.strip("-–—") for cell in below + [""] * len(headings)][: len(headings)]
    has_row = below != headings and any(below) and _describes(row, headings)
    if has_row:
        grid.warnings.add(f"row {header + 2} was read as the units of the columns")
    stated = []
    for place, heading in enumerate(headings):
        formatted = sorted(unit for unit, last in grid.formats.get(place, {}).items() if last > header + 1)
        under = row[place] if has_row else ""
        _refuse_two_scales(grid.label, f"{heading} {under}".strip(), formatted)
        said = " ".join([under, *(unit for unit in formatted if unit != SCALED)]).strip()
        own, more = units_in(heading), units_in(said)
        if more - own and len(own | more) > 1:
            where = "the cells' number format" if formatted else f"row {header + 2}"
            raise InputError(
                f"{grid.label}, column {heading}: with {where}, it is in {' and '.join(sorted(own | more))}. "
                "Give the column one unit."
            )
        stated.append(said)
    return has_row, stated


def _refuse_two_scales(label: str, heading: str, formatted: list[str]) -> None:
    """A heading's unit may be that of the figure shown, or that of the number stored."""
    scale = {pounds_in(heading)} - {None, 1}
    shown = {pounds_in(unit) for unit in formatted} - {None}
    if len(scale | shown) > 1 or (SCALED in formatted and (scale or units_in(heading))):
        raise InputError(
            f"{label}, column {heading}: its number format shows another scale than its cells or its heading have. "
            "Give it a plain format, and its unit in its heading."
        )


def _describes(row: list[str], headings: list[str]) -> bool:
    """It has no figure. It has a unit, beside which `hh:mm` or `GMT` may stand, or else only dashes."""
    return not re.search(r"\d", "".join(row)) and (any(map(is_unit, row, headings)) or not any(row))
