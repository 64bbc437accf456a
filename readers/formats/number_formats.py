"""The units that a workbook shows after its numbers, as in the format `0.0" kW"`. fastexcel does not give them."""

import io
import re
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from tnuos.readers.formats.extents import column_number, sheet_parts
from tnuos.readers.unit_names import pounds_in, units_in

Formats = dict[int, dict[str, int]]  # By a column's place: each unit, and the last row that shows it.
_PREFIXES = "kmg"
_POUNDS = {1.0: "£", 1e3: "£k", 1e6: "£m", 1e9: "£bn"}
SCALED = "scaled"  # In place of a unit, where a format shows thousands of something that it does not name.


def units_in_formats(path: Path) -> dict[str, Formats]:
    """By sheet name. The sheets are opened only if some format has a unit."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as book:
        if "xl/styles.xml" not in book.namelist() or not (units := _units_by_style(book.read("xl/styles.xml"))):
            return {}
        found = {}
        for name, part in sheet_parts(book).items():
            with book.open(part) as cells:
                found[name] = _shown(cells, units)
        return found


def _units_by_style(content: bytes) -> dict[str, set[str]]:
    units: dict[str | None, set[str]] = {}
    for _, part in ElementTree.iterparse(io.BytesIO(content)):
        if part.tag.endswith("}numFmts"):
            units = {one.get("numFmtId"): _stored_units(one.get("formatCode", "")) for one in part}
            if not any(units.values()):
                break  # The styles that follow can be far larger than the sheets.
        elif part.tag.endswith("}cellXfs"):
            used = (units.get(style.get("numFmtId")) for style in part)
            return {str(place): named for place, named in enumerate(used) if named}
    return {}


def _stored_units(code: str) -> set[str]:
    """Each comma after the digits shows thousands, so a number that `0.0," MW"` shows in MW is stored in kW."""
    bare = code.partition(";")[0].replace("\\", "").replace('"', "")
    thousands = len(commas[1]) if (commas := re.search(r"[0#](,+)(?![0#,])", bare)) else 0
    if money := re.search(r"[0#],* ?(k|m|bn|thousand|million|billion)\b(?!/)", bare, re.I):
        shown = pounds_in(f"£{money[1]}") or 1.0
        return {_POUNDS.get(shown / 1000**thousands, SCALED)}
    if not thousands:
        return units_in(bare)
    places = ((_PREFIXES.find(unit[0]) - thousands, unit[1:]) for unit in units_in(bare))
    return {_PREFIXES[place] + measure for place, measure in places if place >= 0} or {SCALED}


def _shown(sheet: IO[bytes], units: dict[str, set[str]]) -> Formats:
    """Places count from the first column that has anything in it, as a grid's do."""
    shown: Formats = defaultdict(dict)
    filled = set()
    for _, row in ElementTree.iterparse(sheet):
        if not row.tag.endswith("}row"):
            continue
        for cell in row:
            if len(cell) and (at := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
                column = column_number(at[1])
                filled.add(column)
                if cell.get("t", "n") == "n":
                    shown[column].update(dict.fromkeys(units.get(cell.get("s", "0"), ()), int(at[2])))
        row.clear()
    return {column - min(filled): named for column, named in shown.items()}
