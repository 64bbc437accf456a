"""Refusing a sheet with far-off stray cells. The library that reads it would reserve memory for every cell between."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from tnuos.readers.batch import Source
from tnuos.readers.formats import limits
from tnuos.schemas.errors import InputError

_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ROW_RECORD, _VALUE_RECORDS = 0, range(2, 12)  # Of a binary workbook: [MS-XLSB] section 2.3.2.
Reach = tuple[int, int, int]  # The last row and column of some filled cells, and how many those are.


def sheet_parts(book: zipfile.ZipFile) -> dict[str, str]:
    """The member of an .xlsx file that holds each sheet, by the sheet's name."""
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.attrib["Target"]).lstrip("/") for link in links}
    return {
        sheet.attrib["name"]: parts[next(value for name, value in sheet.items() if name.endswith("}id"))]
        for sheet in ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    }


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def refuse_far_cells(source: Source) -> None:
    """Check each .xlsx or .xlsb sheet. An .xls sheet cannot reach far, and the library limits an .ods one itself."""
    if not zipfile.is_zipfile(source.path):
        return
    with zipfile.ZipFile(source.path) as book:
        members = book.namelist()
        binary = {part: part for part in members if re.fullmatch(r"xl/worksheets/[^/]+\.bin", part)}
        for name, part in (sheet_parts(book) if "xl/workbook.xml" in members else binary).items():
            with book.open(part) as sheet:
                rows, columns, filled = zip((0, 0, 0), *(_binary if binary else _xml)(sheet), strict=True)
            label = f"{source.label}, sheet {name}"
            limits.check_columns(label, max(columns))
            if max(rows) * max(columns) > max(limits.FREE_CELLS, limits.CELLS_PER_VALUE * sum(filled)):
                raise InputError(
                    f"{label}: its {sum(filled):,} values reach row {max(rows):,} and column {max(columns):,}, which "
                    "is past the limit. Clear the stray cells: Ctrl-End goes to the farthest."
                )


def _xml(sheet: IO[bytes]) -> Iterator[Reach]:
    unfinished = b""
    while chunk := sheet.read(2**22):
        whole, end, unfinished = (unfinished + chunk).rpartition(b">")
        if cells := _FILLED.findall(whole + end):
            letters, rows = map(set, zip(*cells, strict=True))
            yield max(map(int, rows)), max(column_number(one.decode()) for one in letters), len(cells)


def _binary(sheet: IO[bytes]) -> Iterator[Reach]:
    """Each record is its kind, its length and its content, which starts with its row or column, from 0."""
    records, row, last_row, last_column, filled = io.BytesIO(sheet.read()), 0, 0, 0, 0
    while (kind := _seven_bit_number(records)) is not None:
        place = int.from_bytes(records.read(_seven_bit_number(records) or 0)[:4], "little") + 1
        if kind == _ROW_RECORD:
            row = place
        elif kind in _VALUE_RECORDS:
            last_row, last_column, filled = max(last_row, row), max(last_column, place), filled + 1
    yield last_row, last_column, filled


def _seven_bit_number(records: IO[bytes]) -> int | None:
    number = 0
    for shift in range(0, 28, 7):
        if not (byte := records.read(1)):
            return None
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            break
    return number
