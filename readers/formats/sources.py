"""Finding the files in folders and archives. An archive's members are unpacked under names that we choose."""

import errno
import gzip
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from tnuos.readers.batch import Source
from tnuos.readers.formats import limits
from tnuos.schemas.errors import InputError

_DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".parquet", ".pq", ".json", ".jsonl", ".ndjson", ".gz", ".zip", ""}
_DATA_SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_WRITERS_NOTES = ("thumbs.db", "_success", "_metadata", "_common_metadata", "_started_", "_committed_")
_ARCHIVE_FAULTS = (zipfile.BadZipFile, OSError, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


@dataclass
class _Allowance:
    """What one archive, with all that is nested in it, may still unpack."""

    label: str
    bytes: int
    members: int = limits.ARCHIVE_MEMBERS

    def check(self, size: int, members: int = 0) -> None:
        if size > self.bytes or members > self.members:
            raise InputError(
                f"{self.label}: it unpacks to more than the limit ({limits.EXPANSION} times its size, "
                f"{limits.UNPACKED_BYTES // 2**30} GB or {limits.ARCHIVE_MEMBERS:,} files). If it is sound, "
                "unpack it first."
            )


def find_sources(
    paths: Sequence[Path], scratch: Path, *, exclude: Sequence[Path] = ()
) -> tuple[list[Source], list[str]]:
    """The files to read, and a note on each that was passed over."""
    sources: list[Source] = []
    notes: list[str] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        for file in _walk(path, exclude) if path.is_dir() else [path]:
            folders = tuple(parent.name for parent in file.absolute().parents)
            depth = len(file.relative_to(path).parts) or 1
            while depth < len(folders) and "=" in folders[depth - 1]:  # A partition's keys, and its table's name.
                depth += 1
            source = Source(file.absolute(), str(file), file.name, folders[:depth], named=file == path)
            if source.named or _is_data(source, notes):
                allowance = _Allowance(source.label, limits.most_unpacked(file.stat().st_size))
                sources += _unpacked(source, scratch, allowance, 0, notes)
    return sources, notes


def _walk(folder: Path, exclude: Sequence[Path]) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}. Check its permissions.")

    seen = set(exclude)
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        if Path(parent).resolve() in seen or _is_ours(Path(parent)):  # A link back, or a store.
            folders.clear()
            continue
        seen.add(Path(parent).resolve())
        if "_delta_log" in folders:
            raise InputError(f"{parent}: a Delta table's folder also holds replaced rows. Export it as plain Parquet.")
        folders[:] = sorted(
            name for name in folders if not name.startswith((".", "__", "_temporary", "_spark_metadata"))
        )
        yield from (path for name in sorted(files) if (path := Path(parent, name)).is_file())


def _is_ours(folder: Path) -> bool:
    """A store is known by its manifest, because a lock file does not outlast its lock on every system."""
    manifest = folder / "manifest.json"
    if not manifest.is_file():
        return False
    with manifest.open("rb") as file:
        return b'"format_version"' in file.read(4096)


def _is_data(source: Source, notes: list[str]) -> bool:
    name = source.name.lower()
    if name.startswith((".", "~$")) or "__MACOSX" in source.folders or name.startswith(_WRITERS_NOTES):
        return False
    suffix = Path(name).suffix
    if name.startswith(("readme", "licen")) or not (suffix in _DATA_SUFFIXES or suffix[1:].isdigit()):
        notes.append(f"{source.label}: skipped, because it is not a data file")
        return False
    return True


def _unpacked(source: Source, scratch: Path, allowance: _Allowance, depth: int, notes: list[str]) -> Iterator[Source]:
    with source.path.open("rb") as file:
        magic = file.read(4)
    try:
        if magic[:2] == b"\x1f\x8b":
            members = _gzip_member(source, scratch, allowance)
        elif magic in (b"PK\x03\x04", b"PK\x05\x06") and not _is_workbook(source):
            members = _zip_members(source, scratch, allowance, notes)
        else:
            yield source
            return
        if depth == limits.ARCHIVE_NESTING:
            raise InputError(f"{source.label}: archives are nested past the limit of {depth} deep. Unpack it first.")
        for member in members:
            yield from _unpacked(member, scratch, allowance, depth + 1, notes)
    except _ARCHIVE_FAULTS as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # The disk has failed, not the archive.
        raise InputError(f"{source.label}: it is cut off, damaged or locked ({error}). Get the file again.") from error


def _is_workbook(source: Source) -> bool:
    with zipfile.ZipFile(source.path) as archive:
        if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return False
        most = min(limits.most_unpacked(source.path.stat().st_size), limits.WORKBOOK_BYTES)
        _Allowance(source.label, most).check(sum(member.file_size for member in archive.infolist()))
        return True


def _gzip_member(source: Source, scratch: Path, allowance: _Allowance) -> Iterator[Source]:
    with gzip.open(source.path) as content:
        yield replace(source, path=_copied(content, scratch, allowance), name=source.name.removesuffix(".gz"))


def _zip_members(source: Source, scratch: Path, allowance: _Allowance, notes: list[str]) -> Iterator[Source]:
    with zipfile.ZipFile(source.path) as archive:
        members = sorted((member for member in archive.infolist() if not member.is_dir()), key=lambda one: one.filename)
        allowance.check(sum(member.file_size for member in members), len(members))
        allowance.members -= len(members)
        for member in members:
            *folders, name = member.filename.replace("\\", "/").split("/")
            around = (*reversed(folders), source.name, *source.folders)
            inner = Source(source.path, f"{source.label}/{member.filename}", name, around, named=False)
            if _is_data(inner, notes):
                with archive.open(member) as content:
                    yield replace(inner, path=_copied(content, scratch, allowance))


def _copied(content: IO[bytes] | gzip.GzipFile, scratch: Path, allowance: _Allowance) -> Path:
    path = scratch / uuid.uuid4().hex
    with path.open("wb") as file:
        while chunk := content.read(2**22):
            allowance.check(len(chunk))
            allowance.bytes -= len(chunk)
            file.write(chunk)
    return path
