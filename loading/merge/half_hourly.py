"""Merging staged readings into one half-hourly partition, by position."""

import numpy as np
import polars as pl

from tnuos.loading.ids import respelled
from tnuos.loading.merge import channels
from tnuos.loading.merge.jobs import Merged, MergeJob, conflict, first_told_apart, told_apart
from tnuos.loading.merge.precedence import Resolved, rank, resolve
from tnuos.loading.staging import Piece, decoded, encoded, is_set, read_scratch, series_key
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.series import Array, Block, slot_range
from tnuos.schemas.tables import ROW
from tnuos.store.files import read_block, read_spans, write_block

_STORED = -1  # In place of a staged file's number.


class _Positions:
    """The job's series and pieces. A row's position is its series' number × width + its period."""

    def __init__(self, job: MergeJob) -> None:
        self.table, self.slots = INPUTS[job.table], slot_range(job.first, job.last)
        self.width = len(self.slots) + 1  # One spare, so that no span runs from one series into the next.
        self.key, self.respelled = series_key(self.table), False
        owners = {number: read_scratch(one.ids)[self.key] for number, one in job.staged.items()}
        if job.stored:
            stored = read_spans(job.root, job.stored).with_columns(only=0)[self.key]
            owners[_STORED] = respelled(self.table, stored, read_scratch(job.spellings))
            self.respelled = not owners[_STORED].equals(stored)
        ids = pl.concat(owners.values())
        numbers = ids.select(pl.struct(self.key).rank("dense")).to_series().to_numpy().astype(np.int64) - 1
        self.series = ids[np.unique(numbers, return_index=True)[1]]
        ends = np.cumsum([rows.height for rows in owners.values()])
        self.origins = dict(zip(owners, np.split(numbers * self.width - self.slots.start, ends[:-1]), strict=True))
        self.pieces = [
            (number, piece, rows)
            for number, one in job.staged.items()
            for piece in one.pieces
            if (rows := piece.rows_in(job.first, job.last))
        ]

    def of_piece(self, number: int, piece: Piece, rows: range) -> Array:
        position = self.origins[number].take(piece.read("code", rows))
        position += piece.read("slot", rows)
        return position


class _Rows:
    """The job's stored rows and then its staged ones, each with its position and values."""

    def __init__(self, job: MergeJob, at: _Positions) -> None:
        self.at, self.table, self.pieces = at, at.table, at.pieces
        positions, stored_values = [np.zeros(0, np.int64)], None
        if block := job.stored and read_block(job.root, job.stored, self.table.values):
            slots = block.offsets() + slot_range(block.first, block.last).start
            inside = (slots >= at.slots.start) & (slots < at.slots.stop)
            positions = [(np.repeat(at.origins[_STORED], block.spans["periods"].to_numpy()) + slots)[inside]]
            stored_values = block.values.filter(inside)
        self.stored = len(positions[0])
        positions += [at.of_piece(*piece) for piece in self.pieces]
        self.ends = np.cumsum([len(part) for part in positions])
        self.position = np.concatenate(positions)
        self.values = {
            name: np.concatenate(
                ([] if stored_values is None else [encoded(self.table, stored_values, name)])
                + [piece.read(name, rows) for _, piece, rows in self.pieces]
            )
            for name in self.table.values
        }

    def piece_of(self, rows: Array) -> Array:
        """The place in `pieces` of each row; -1 for a stored one."""
        return np.searchsorted(self.ends, rows, side="right") - 1


def merge_half_hourly(job: MergeJob) -> Merged:
    at = _Positions(job)
    if job.stored or not job.staged or (block := _without_sorting(job, at)) is None:
        return _by_precedence(job, at)
    merged = Merged(write_block(job.root, INPUTS[job.table], block))
    for number, one in job.staged.items():
        merged.counts[number].update(added=sum(len(piece.rows_in(job.first, job.last)) for piece in one.pieces))
    return merged


def _without_sorting(job: MergeJob, at: _Positions) -> Block | None:
    """New rows, each put straight at its position. None if two share one, or if most positions would be empty."""
    size, count = at.series.height * at.width, sum(len(rows) for _, _, rows in at.pieces)
    if not count <= size <= 2 * count:
        return None
    dtypes = {name: piece.dtypes[name] for _, piece, _ in at.pieces for name in piece.written}
    grids = {name: np.zeros(size, dtypes[name]) for name in at.table.values if name in dtypes}
    present = np.zeros(size, bool)
    for number, piece, rows in at.pieces:
        position = at.of_piece(number, piece, rows)
        present[position] = True
        for name in grids.keys() & piece.written:
            grids[name][position] = piece.read(name, rows)
    if np.count_nonzero(present) < count:
        return None
    values = {name: grids.pop(name)[present] for name in list(grids)}
    if channels.differ(values):
        return None
    edges = np.flatnonzero(np.diff(present, prepend=False))
    return _block(job, at, values, edges[::2], edges[1::2] - edges[::2])


def _by_precedence(job: MergeJob, at: _Positions) -> Merged:
    rows = _Rows(job, at)
    if not len(rows.position):
        return Merged(None)
    values = None
    if channels.differ(rows.values):
        resolved, values = channels.by_channel(rows.position, rows.values, rows.stored)
    else:
        ranks = rank(rows.values, rows.values.get("estimated"), rows.stored)
        resolved = resolve(
            rows.position, ranks, [column for name, column in rows.values.items() if name != "unmarked"], rows.stored
        )
    if len(resolved.conflicts) or len(resolved.duplicates):
        _refuse_told_apart(job, rows)
    if len(resolved.conflicts):
        raise _conflict(job, rows, resolved.conflicts[0])
    merged = _counted(rows, resolved)
    changed = at.respelled or any(counts["added"] or counts["replaced"] for counts in merged.counts.values())
    changed = changed or _newly_marked(rows, resolved)
    if job.stored and (job.stored.first, job.stored.last) == (job.first, job.last) and not changed:
        merged.partition = job.stored
        return merged
    values = values or {name: _taken(column, resolved.winners) for name, column in rows.values.items()}
    starts = np.concatenate([[0], np.flatnonzero(np.diff(resolved.positions) != 1) + 1])
    lengths = np.diff(starts, append=len(resolved.positions))
    block = _block(job, at, values, resolved.positions[starts], lengths)
    del rows, values, resolved  # Writing is when memory peaks.
    merged.partition = write_block(job.root, at.table, block)
    return merged


def _newly_marked(rows: _Rows, resolved: Resolved) -> bool:
    """Whether a source may now call actual a reading that is stored, unmarked, with the same figures."""
    unmarked = rows.values.get("unmarked")
    return unmarked is not None and bool(unmarked[: rows.stored].any() and not unmarked[resolved.unchanged].all())


def _taken(column: Array, winners: Array) -> Array:
    return column.take(winners) if is_set(column) else column[: len(winners)]


def _block(job: MergeJob, at: _Positions, values: dict[str, Array], opens: Array, lengths: Array) -> Block:
    """`opens` has the position at which each span starts. A flag or a choice that is never set is left out."""
    peaks = np.maximum.reduceat(values[at.table.values[0]], np.cumsum(lengths) - lengths)
    places = pl.DataFrame({"first_slot": opens % at.width + at.slots.start, "periods": lengths, "peak": peaks})
    spans = at.series[opens // at.width][at.table.series].hstack(places) if at.table.series else places
    columns = [decoded(at.table, numbers, name) for name, numbers in values.items() if is_set(numbers)]
    return Block(job.first, job.last, spans, pl.DataFrame(columns))


def _counted(rows: _Rows, resolved: Resolved) -> Merged:
    merged = Merged(None)
    outcomes = {
        name: np.bincount(rows.piece_of(getattr(resolved, name)), minlength=len(rows.pieces))
        for name in ("duplicates", "outranked", "replaced", "unchanged")
    }
    for place, (number, _, own) in enumerate(rows.pieces):
        counts = {name: int(by_piece[place]) for name, by_piece in outcomes.items()}
        merged.counts[number].update(counts, added=len(own) - sum(counts.values()))
    return merged


def _refuse_told_apart(job: MergeJob, rows: _Rows) -> None:
    if not any(piece.unused for _, piece, _ in rows.pieces):
        return
    hashes = pl.concat(piece.unused_cells(piece.read(ROW, own)) for _, piece, own in rows.pieces)
    alike: dict[str, Array] = {
        name: rows.values[name][rows.stored :] for name in ("run_type", "estimated", "channels") if name in rows.values
    }
    alike["position"] = rows.position[rows.stored :]
    pair = first_told_apart(pl.DataFrame(alike).hstack(hashes).with_row_index("place", rows.stored), list(alike))
    if pair.height:
        places = pair["place"].to_numpy()
        headings = job.staged[rows.pieces[rows.piece_of(places)[1]][0]].telling
        raise told_apart(
            job.table, [_place(job, rows, row) or "" for row in places], _key(job, rows, places[0]), headings
        )


def _place(job: MergeJob, rows: _Rows, row: int) -> str | None:
    place = int(rows.piece_of(np.array(row)))
    if place < 0:
        return None
    number, piece, own = rows.pieces[place]
    return f"{job.staged[number].label}, row {piece.read(ROW, own)[row - rows.ends[place]]}"


def _key(job: MergeJob, rows: _Rows, row: int) -> dict[str, object]:
    series, offset = divmod(int(rows.position[row]), rows.at.width)
    key = rows.at.series.row(series, named=True) | calendar.periods(job.first, job.last).row(offset, named=True)
    key.pop("only", None)
    return key


def _conflict(job: MergeJob, rows: _Rows, pair: Array) -> InputError:
    name = next(name for name, column in rows.values.items() if column[pair[0]] != column[pair[1]])
    first, second = decoded(rows.table, rows.values[name][pair], name)
    places = [_place(job, rows, row) for row in pair]
    return conflict(job.table, places, _key(job, rows, pair[0]), name, (first, second))
