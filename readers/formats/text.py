"""Text files as people save them: any common encoding and line ending, turned into UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from typing import TextIO

from tnuos.readers.batch import Source
from tnuos.readers.formats import limits
from tnuos.schemas.errors import InputError

CHUNK_CHARACTERS = 2**24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text:
    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source, self.encoding = source, encoding or _encoding(source)
        self.warnings: set[str] = set()

    def _open(self) -> TextIO:
        try:
            return self.source.path.open(encoding=self.encoding, errors="surrogateescape")
        except LookupError:
            raise InputError(f"--encoding {self.encoding} is not a known encoding. Try utf-8 or cp1252.") from None

    def chunks(self, size: int = CHUNK_CHARACTERS, *, whole_lines: bool = True) -> Iterator[str]:
        """With `whole_lines`, each chunk ends at the end of a line that is outside quotes."""
        try:
            with self._open() as file:
                while chunk := file.read(size):
                    if whole_lines:
                        chunk += self._rest_of_record(file, chunk)
                    yield self._repaired(chunk.lstrip("\ufeff"))
        except UnicodeError as error:
            raise InputError(
                f"{self.source.label}: it is cut off, or is not {self.encoding} text. Give --encoding."
            ) from error

    def _rest_of_record(self, file: TextIO, chunk: str) -> str:
        rest, quotes = "", chunk.count('"') if '"' in chunk else 0
        while len(rest) <= limits.LINE_CHARACTERS and (line := file.readline(limits.LINE_CHARACTERS + 1)):
            rest, quotes = rest + line, quotes + line.count('"')
            if quotes % 2 == 0:
                break
        step = limits.LINE_CHARACTERS
        unbroken = (chunk.find("\n", start, start + step) < 0 for start in range(0, len(chunk) - step + 1, step // 2))
        if len(rest) > limits.LINE_CHARACTERS or any(unbroken):
            raise InputError(
                f"{self.source.label}: a line is longer than the limit of {limits.LINE_CHARACTERS:,} characters, "
                "or a quotation mark is never closed. Save it again as CSV."
            )
        return rest

    def _repaired(self, chunk: str) -> str:
        """Bytes that are not UTF-8 are read as Windows-1252, which is what Excel writes in Britain."""
        if "\0" in chunk:
            raise InputError(
                f"{self.source.label}: it is damaged, or is not CSV, JSON, Parquet or Excel. Save it as one of those."
            )
        if chunk.isascii():
            return chunk
        repaired = re.sub(
            "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), chunk
        )
        if repaired != chunk:
            self.warnings.add("it is not UTF-8, so it was read as Windows-1252; if names look wrong, give --encoding")
        return repaired


def _encoding(source: Source) -> str:
    with source.path.open("rb") as file:
        start = file.read(64)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if start[1::2].count(0) > len(start) / 4 > start[::2].count(0):
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 > start[1::2].count(0) else "utf-8"
