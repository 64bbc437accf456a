"""Merging demand one channel at a time, so that a file with only import or only export leaves the other as it is."""

from dataclasses import replace

import numpy as np

from tnuos.loading.merge.precedence import Resolved, rank, resolve
from tnuos.schemas.series import Array
from tnuos.schemas.vocabulary import CHANNELS, EXPORT_ESTIMATED, EXPORT_ONLY, IMPORT_ESTIMATED, IMPORT_ONLY

_CODE = {name: place for place, name in enumerate(CHANNELS, 1)}  # As staging encodes them.
_OUTCOMES = ("duplicates", "outranked", "replaced", "unchanged")


def differ(values: dict[str, Array]) -> bool:
    """Whether rows differ in the channels that they have. If not, whole rows can be merged."""
    return "channels" in values and bool((values["channels"] != values["channels"][0]).any())


def by_channel(position: Array, values: dict[str, Array], stored: int) -> tuple[Resolved, dict[str, Array]]:
    """What became of each row, and the merged rows' values. A merged row has its import's settlement run."""
    has_import, has_export = (values["channels"] != _CODE[other] for other in (EXPORT_ONLY, IMPORT_ONLY))
    guessed_import, guessed_export = (
        values["estimated"] & (values["channels"] != _CODE[other]) for other in (EXPORT_ESTIMATED, IMPORT_ESTIMATED)
    )
    imports = _resolved(position, values, "import_mwh", has_import, guessed_import, stored)
    exports = _resolved(position, values, "export_mwh", has_export, guessed_export, stored)
    positions = np.union1d(imports.positions, exports.positions)
    (import_row, imported), (export_row, exported) = (_winner_at(positions, one) for one in (imports, exports))
    of_import, of_export = guessed_import[import_row] & imported, guessed_export[export_row] & exported
    winners = np.where(imported, import_row, export_row)
    states = [~exported, ~imported, of_import & ~of_export, of_export & ~of_import]  # In the order of CHANNELS.
    merged = {
        "import_mwh": np.where(imported, values["import_mwh"][import_row], 0.0),
        "export_mwh": np.where(exported, values["export_mwh"][export_row], 0.0),
        "run_type": values["run_type"][winners],
        "estimated": of_import | of_export,
        "unmarked": values["unmarked"][winners],
        "channels": np.select(states, list(_CODE.values())).astype(np.uint8),
    }
    outcomes = {
        name: np.concatenate([getattr(imports, name), (rows := getattr(exports, name))[~has_import[rows]]])
        for name in _OUTCOMES
    }
    new_export = np.setdiff1d(exports.winners[exports.winners >= stored], exports.unchanged)
    for name in ("duplicates", "outranked", "unchanged"):  # A row whose export is new has changed what is stored.
        outcomes["replaced"] = np.union1d(outcomes["replaced"], np.intersect1d(outcomes[name], new_export))
        outcomes[name] = np.setdiff1d(outcomes[name], new_export)
    return Resolved(winners, positions, np.concatenate([imports.conflicts, exports.conflicts]), **outcomes), merged


def _resolved(
    position: Array, values: dict[str, Array], name: str, has: Array, guessed: Array, stored: int
) -> Resolved:
    """Among the rows that have one channel, in the numbers of all the rows."""
    rows = np.flatnonzero(has)
    if not len(rows):
        return Resolved(rows, rows, rows.reshape(0, 2), rows, rows, rows, rows)
    compared = [column[rows] for column in (values[name], values["run_type"], guessed)]
    own = resolve(position[rows], rank(values, guessed, stored)[rows], compared, int(has[:stored].sum()))
    return replace(own, **{name: rows[getattr(own, name)] for name in ("winners", "conflicts", *_OUTCOMES)})


def _winner_at(positions: Array, resolved: Resolved) -> tuple[Array, Array]:
    """The winning row at each position, and whether there is one."""
    rows = np.full(len(positions), -1)
    rows[np.searchsorted(positions, resolved.positions)] = resolved.winners
    return rows, rows >= 0
