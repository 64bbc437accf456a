"""The real fleet into a store. A station that has any row of the user's own is left as it is."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tnuos.loading import ids
from tnuos.loading.merge.contradictions import look_alike_warnings
from tnuos.loading.sample import SAMPLE
from tnuos.schemas import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.stated_origin import COMPILED_REGISTERS, with_compiled
from tnuos.store.manifest import SourceRecord, now
from tnuos.store.snapshot import SPELLINGS
from tnuos.store.transaction import Transaction, writing

NETWORK, NETWORK_YEAR = ("nodes", "circuits", "link_factors", "zone_links", "model_errors"), ChargingYear(2026)
YEARS_AHEAD = 4  # As far as NESO forecasts.
Tables = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Loaded:
    counts: pl.DataFrame  # Of stations, by what became of them.
    warnings: list[str]


def built_fleet(
    folders: Sequence[Path], year: ChargingYear | None, corrections: Path | None, out: Path | None
) -> tuple[Tables, pl.DataFrame, list[str]]:
    """The tables, how everything was matched, and warnings about the files."""
    from tnuos.loading.gb.case import fleet_and_grids
    from tnuos.loading.gb.open_data import read_open_data  # SciPy is slow to import.

    data, warnings = read_open_data(folders, year, corrections, out)
    if data.bm_units is None:
        warnings.append("There is no list of BM Units, so each station has a unit named after it.")
    if data.sheet("published_local_assets") is None:
        warnings.append("There is no NESO tariff workbook with a table C, so no station has its local tariffs.")
    register = fleet_and_grids(data, 0 if year else YEARS_AHEAD)[0]
    return register.tables, register.matches, warnings


def load_fleet(root: Path, fleet: Tables, label: str, *, corrected: bool, with_network: bool = False) -> Loaded:
    """Load the fleet, replacing the stations that an earlier load left and that the user has not changed since.

    A station that the user corrected in an earlier build is kept too, unless this build is also `corrected`.
    """
    with writing(root) as store:
        if any(source.file.startswith(SAMPLE) for source in store.manifest.sources):
            raise InputError(f"{root} holds the demo's synthetic stations. Give --store a new folder.")
        known = ids.with_ids_of(store.spellings(), fleet)
        fleet = {name: ids.respelled(INPUTS[name], rows, known) for name, rows in fleet.items()}
        stored = {name: store.stored(INPUTS[name]) for name in COMPILED_REGISTERS}
        before, loaded = _digests(stored), dict(store.stored(INPUTS["fleet_loaded"]).rows())
        own = {station for station, digest in before.items() if loaded.get(station) != digest}
        for rows in () if corrected else stored.values():
            own |= set(with_compiled(rows).filter(compiled="corrected")["station_id"])
        own_units = stored["units"].filter(pl.col("station_id").is_in(list(own)))
        taken = set(fleet["units"].join(own_units, on="bmu_id", how="semi")["station_id"])
        passed_over = (own | taken) & set(fleet["stations"]["station_id"])
        new = {name: rows.filter(~pl.col("station_id").is_in(list(passed_over))) for name, rows in fleet.items()}
        after = _digests(new)
        changed = with_network and _add_network(store)
        if after != {station: digest for station, digest in before.items() if station not in own}:
            for name in COMPILED_REGISTERS:
                _put(store, name, pl.concat([stored[name].filter(pl.col("station_id").is_in(list(own))), new[name]]))
                digest = hashlib.sha256(new[name].write_csv().encode()).hexdigest()
                store.manifest.sources.append(SourceRecord(label, digest, name, "real fleet", new[name].height, now()))
            _put(store, "fleet_loaded", pl.DataFrame(list(after.items()), ["station_id", "digest"], orient="row"))
            store.put(SPELLINGS, ids.with_ids_of(known, {"nodes": store.stored(INPUTS["nodes"])}))
            changed = True
        if changed:
            store.commit()
        alike = look_alike_warnings(store)
    counts = {
        "added": len(after.keys() - before.keys()),
        "replaced": sum(station in before and before[station] != digest for station, digest in after.items()),
        "unchanged": sum(before.get(station) == digest for station, digest in after.items()),
        "removed": len(before.keys() - own - after.keys()),
        "yours_kept": len(own),
    }
    said = f"These were not loaded, because you have rows for them or their BM Units: {listing(sorted(passed_over))}."
    return Loaded(pl.DataFrame([counts]), ([said] if passed_over else []) + alike)


def _add_network(store: Transaction) -> bool:
    """Add the packaged network, unless the store has network rows for that year. Return whether it was added."""
    stored = {name: store.stored(INPUTS[name]) for name in NETWORK}
    if any(str(NETWORK_YEAR) in rows["charging_year"] for rows in stored.values()):
        return False
    for name, rows in stored.items():
        table = INPUTS[name]
        packaged = built_in.published(f"gb_network_{name}", table.dtypes).with_columns(
            charging_year=pl.lit(str(NETWORK_YEAR))
        )
        _put(store, name, pl.concat([rows, table.complete(packaged)]))
    return True


def _digests(tables: Tables) -> dict[str, str]:
    """A hash of each station's rows in all three tables."""
    rows: dict[str, list[str]] = {}
    for name in COMPILED_REGISTERS:
        for row in tables[name].to_dicts():
            rows.setdefault(row["station_id"], []).append(
                repr({key: one for key, one in row.items() if one is not None})
            )
    return {station: hashlib.sha256("".join(sorted(own)).encode()).hexdigest() for station, own in rows.items()}


def _put(store: Transaction, name: str, rows: pl.DataFrame) -> None:
    store.put(name, INPUTS[name].validated(rows) if rows.height else rows)
