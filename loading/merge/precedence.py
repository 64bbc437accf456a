"""One reading for each series and period: a later settlement run wins, then an actual reading, then a later ingest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tnuos.schemas.series import Array

_RUN_BITS = 4


@dataclass(frozen=True)
class Resolved:
    """Row numbers. Every new row that is in none of the last four was added."""

    winners: Array  # In order of position.
    positions: Array  # Theirs.
    conflicts: Array  # Pairs of rows from one ingest that disagree.
    duplicates: Array  # Equal to another new row.
    outranked: Array  # Beaten by a later settlement run, or by an actual reading.
    replaced: Array  # Took the place of a different stored row.
    unchanged: Array  # Equal to the stored row.


def rank(values: Mapping[str, Array], estimated: Array | None, stored: int) -> Array:
    """By settlement run, and then estimates last. A stored reading that nothing called actual gives way like one."""
    if estimated is None or not estimated.any():
        return values["run_type"]
    weak = estimated.copy()
    if "unmarked" in values:
        weak[:stored] |= values["unmarked"][:stored]
    return values["run_type"] << 1 | ~weak


def resolve(position: Array, run: Array, values: Sequence[Array], stored: int) -> Resolved:
    """The first `stored` rows are from earlier ingests. `run` is from `rank`.

    Position, run and row number are packed into one integer, so that a single sort puts each position's
    winner last.
    """
    none = np.zeros(0, np.int64)
    cell = position << _RUN_BITS
    cell |= run
    bits = len(cell).bit_length()
    if int(cell.max()).bit_length() + bits < 64:
        cell <<= bits
        cell |= np.arange(len(cell))
        cell.sort()
        order = cell & ((1 << bits) - 1)
        cell >>= bits
    else:
        order = cell.argsort(kind="stable")
        cell = cell[order]
    losing = np.flatnonzero((cell[1:] ^ cell[:-1]) < (1 << _RUN_BITS))
    if not len(losing):
        return Resolved(order, cell >> _RUN_BITS, none.reshape(0, 2), none, none, none, none)

    def equal(these: Array, those: Array) -> Array:
        return np.logical_and.reduce([column[these] == column[those] for column in values])

    loser, following = order[losing], order[losing + 1]
    repeated = (cell[losing] == cell[losing + 1]) & ((loser < stored) == (following < stored))
    conflict = repeated & ~equal(loser, following)
    winning = np.delete(np.arange(len(order)), losing)
    winner = order[winning[np.searchsorted(winning, losing)]]
    displaced, same = (loser < stored) & (winner >= stored) & ~repeated, equal(loser, winner)
    return Resolved(
        winners=order[winning],
        positions=cell[winning] >> _RUN_BITS,
        conflicts=np.column_stack([loser[conflict], following[conflict]]),
        duplicates=loser[repeated & (loser >= stored)],
        outranked=loser[~repeated & (loser >= stored)],
        replaced=winner[displaced & ~same],
        unchanged=winner[displaced & same],
    )
