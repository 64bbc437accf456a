"""JSON as grids: a list of records, one record a line, records under any key, and pandas' layouts."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import polars as pl

from tnuos.readers.formats import limits
from tnuos.readers.formats.grids import Grid, numbered
from tnuos.readers.formats.text import Text
from tnuos.readers.synonyms import plain
from tnuos.schemas.errors import InputError, listing

_ROWS = 100_000
_WHOLE_BYTES = 2**26  # A longer object is not held whole, so its first list of records is the one that is read.
_AS_WRITTEN: dict[str, Any] = {"parse_float": str, "parse_int": str, "parse_constant": str}
_OF_ALL = re.compile(r"units?|uom|unitofmeasure|channel|direction|flow|mpan|(meter|site|party|bmu)(id)?|resolution")
Record = dict[str, Any]


def is_json(start: str) -> bool:
    return bool(re.match(r'\s*(\[\s*([{\]]|\[\s*"|$)|\{\s*["}])', start))


def json_grids(text: Text, start: str) -> list[Grid]:
    opening, label = start.lstrip(), text.source.label
    if opening.startswith("[") and not opening[1:].lstrip().startswith("["):
        return [_grid(text, label, lambda: _streamed(text, start.index("[") + 1))]
    if re.match(r"\{[^\n]*\}\s*\n\s*\{|\{[^\n{}\[]*\}\s*(\{|$)", opening):
        return [_grid(text, label, lambda: _streamed(text, 0))]
    envelope = re.search(r'"(?:data|records)"\s*:\s*\[(?=\s*\{)', start) or re.search(r'"\s*:\s*\[(?=\s*\{)', start)
    if envelope and text.source.path.stat().st_size > _WHOLE_BYTES:
        return [_grid(text, label, lambda: _streamed(text, envelope.end()))]
    try:
        whole = json.loads("".join(text.chunks(whole_lines=False)), **_AS_WRITTEN)
        tables = {key: _with_envelope(whole, key, records, text) for key, records in _tables(whole, "")}
    except (json.JSONDecodeError, RecursionError) as error:
        if isinstance(error, json.JSONDecodeError) and error.msg == "Extra data":  # One long record a line.
            return [_grid(text, label, lambda: _streamed(text, 0))]
        raise InputError(f"{label}: the JSON is cut off or malformed ({error}). Get the file again.") from error
    return [
        _grid(text, f"{label}, {key}" if len(tables) > 1 else label, records.__iter__, key)
        for key, records in tables.items()
    ]


def _with_envelope(whole: Any, key: str, records: list[Record], text: Text) -> list[Record]:
    """The records, with a column for each value outside them that applies to them all, such as their unit.

    Any other text outside the records is named in a warning.
    """
    around: Record = {}
    for step in key.split(".") if key else ():
        around |= {name: value for name, value in whole.items() if isinstance(value, str) and value}
        whole = whole.get(step, {})
    said = {name: value for name, value in around.items() if _OF_ALL.fullmatch(plain(name))}
    if unused := listing(name for name in around if name not in said):
        text.warnings.add(f"{unused}, beside its records, was not used")
    return [said | record for record in records] if said else records


def _all(values: Any, kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)


def _tables(found: Any, key: str, depth: int = 0) -> Iterator[tuple[str, list[Record]]]:
    if isinstance(found, list):
        if _all(found, dict) and (found or key in ("data", "records", "results")):
            yield key, found
        elif found and _all(found, list) and not depth:
            yield key, [dict(zip(map(str, found[0]), row, strict=False)) for row in found[1:]]
    elif isinstance(found, dict) and found and depth < 3:
        if (records := _of_pandas(found)) is not None:
            yield key, records
            return
        for name, value in found.items():
            if not (name == "schema" and "data" in found):
                yield from _tables(value, f"{key}.{name}".lstrip("."), depth + 1)


def _of_pandas(found: Record) -> list[Record] | None:
    """The `split`, `columns` and `index` layouts, and a list for each column. An index of times is a column."""
    values = list(found.values())
    if isinstance(found.get("columns"), list) and isinstance(found.get("data"), list) and _all(found["data"], list):
        names = [str(name) for name in found["columns"]]
        return _indexed(found.get("index"), [dict(zip(names, row, strict=False)) for row in found["data"]])
    if not (_all(values, dict) or _all(values, list)) or len({len(value) for value in values}) > 1 or not values[0]:
        return None
    cells = [list(value.values()) if isinstance(value, dict) else value for value in values]
    if any(isinstance(cell, dict | list) for column in cells for cell in column[:1]):
        return None
    if isinstance(values[0], list):
        return [dict(zip(found, row, strict=True)) for row in zip(*cells, strict=True)]
    if all(name[:1].isdigit() for name in found):
        return _indexed(list(found), values)
    return _indexed(list(values[0]), [{name: found[name].get(at) for name in found} for at in values[0]])


def _indexed(index: object, records: list[Record]) -> list[Record]:
    if isinstance(index, list) and all(re.match(r"\d{13}$|\d{4}-\d\d-\d\dT", str(at)) for at in index):
        return [{"timestamp": at, **record} for at, record in zip(index, records, strict=False)]
    return records


def _grid(text: Text, label: str, records: Callable[[], Iterator[Record]], key: str | None = None) -> Grid:
    looked_at = None if text.source.path.stat().st_size <= _WHOLE_BYTES else 1000  # A long file is read only once.
    names = list(dict.fromkeys(name for record in islice(records(), looked_at) for name in record))

    def below(_: int) -> Iterator[pl.DataFrame]:
        each, done = records(), 0
        while batch := list(islice(each, _ROWS)):
            if late := sorted(set().union(*batch) - set(names)):
                raise InputError(
                    f"{label}: the first records lack {listing(late)}. Load it with --query and read_json."
                )
            columns = {
                name: [None if (cell := record.get(name)) is None else str(cell) for record in batch] for name in names
            }
            yield numbered(pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String)), done + 1)
            done += len(batch)

    incidental = key not in (None, "data", "records")
    return Grid(label, [names] if names else [], below, key or "", warnings=text.warnings, incidental=incidental)


def _streamed(text: Text, opens: int) -> Iterator[Record]:
    """The objects of an array, or of one a line, without reading the whole file. Numbers stay as they are written."""
    decoder, gap = json.JSONDecoder(**_AS_WRITTEN), re.compile(r"[\s,]*")
    buffer, at, count = "", opens, 0
    for chunk in text.chunks(2**22, whole_lines=False):
        buffer, at = (buffer[at:] + chunk, 0) if buffer else (chunk, at)
        while (at := gap.match(buffer, at).end()) < len(buffer):  # type: ignore[union-attr]
            if buffer[at] == "]" and not buffer[at + 1 :].lstrip().startswith("["):
                return
            try:
                record, end = decoder.raw_decode(buffer, at)
            except (json.JSONDecodeError, RecursionError):
                break
            if not isinstance(record, dict):
                break
            at, count = end, count + 1
            yield record
        if len(buffer) - at > limits.LINE_CHARACTERS:
            break
    if opens or at < len(buffer):
        raise InputError(
            f"{text.source.label}, record {count + 1}: the JSON is cut off or malformed. Get the file again."
        )
