"""What an ingest leaves in the store that cannot all be true. Each is loaded, with a warning."""

from collections.abc import Sequence

import polars as pl

from tnuos.loading.ids import respelled
from tnuos.loading.staging import Staged, dates_in, read_scratch
from tnuos.readers.own_tables import OWN_LAYOUT
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import LISTED, listing
from tnuos.schemas.stated_origin import with_compiled
from tnuos.store.coverage import stored_spans
from tnuos.store.reads import Files
from tnuos.store.snapshot import Snapshot
from tnuos.transforms.demand.sites import at_once
from tnuos.transforms.generation.look_alikes import look_alikes


def contradictions(store: Snapshot, staged: Sequence[Staged], spellings: pl.DataFrame) -> list[str]:
    with_rows = [one for one in staged if one.pieces]
    warnings = []
    for found in (
        _sites_doubled(store, with_rows),
        _units_as_demand(store, with_rows),
        _tec_left_behind(store, with_rows, spellings),
        _segments_tied(store, with_rows),
        look_alike_warnings(store) if any(one.table in ("stations", "units") for one in with_rows) else [],
    ):
        warnings += found[:LISTED] + [f"There are {len(found) - LISTED:,} more like those."] * (len(found) > LISTED)
    return warnings


def look_alike_warnings(store: Snapshot) -> list[str]:
    """One warning for all of the user's stations that look like the real fleet's."""
    stations = with_compiled(store.stored(INPUTS["stations"]))
    alike = look_alikes(stations, store.stored(INPUTS["units"])).group_by("station_id", maintain_order=True).agg("real")
    pairs = listing((f"{own} ({' and '.join(real)})" for own, real in alike.iter_rows()), most=3 * LISTED, between="; ")
    said = (
        f"These stations of yours look like stations of the real fleet, and both will be billed: {pairs}. If they are "
        "the same, put your units under the fleet's station_id; or take the fleet's out of stations, units and tec "
        "with `tnuos remove TABLE --id ID`."
    )
    return [said] if pairs else []


def _sites_doubled(store: Snapshot, staged: Sequence[Staged]) -> list[str]:
    """A supplier has many series. A party in `sites`, or one that comes from a meter export, is one site."""
    sites, parties = store.stored(INPUTS["sites"]), []
    for one in staged:
        if one.table in ("gsp_demand", "sites"):
            named = read_scratch(one.ids).select("party_id")
            parties.append(named.join(sites, on="party_id", how="semi") if one.layout == OWN_LAYOUT else named)
    if not any(rows.height for rows in parties):
        return []
    spans = stored_spans(store, INPUTS["gsp_demand"])
    doubled = at_once(spans.join(pl.concat(parties), on="party_id", how="semi"))
    return [
        f"The site {party} now has two series at once ({series}), and both will be billed. If one corrects the other, "
        "ingest the right file again with --replace."
        for party, series in doubled.select("party_id", "series").iter_rows()
    ]


def _units_as_demand(store: Snapshot, staged: Sequence[Staged]) -> list[str]:
    meters = [(one.label, read_scratch(one.ids)["party_id"]) for one in staged if one.from_meter]
    units = set(store.stored(INPUTS["units"])["bmu_id"].str.to_uppercase()) if meters else set()
    return [
        f"{label}: {name} is a BM Unit in units, but was stored as a site's demand, which no ALF uses. If this is "
        f'its output, take it out with tnuos remove gsp_demand --id "{name}", and ingest it --as metered.'
        for label, names in meters
        for name in names.unique().sort()
        if name.upper() in units
    ]


def _tec_left_behind(store: Snapshot, staged: Sequence[Staged], spellings: pl.DataFrame) -> list[str]:
    """A station's new first row that only repeats the MW of an older one, which still holds, is a date that moved."""
    table = INPUTS["tec"]
    given = [read_scratch(piece.path) for one in staged if one.table == "tec" for piece in one.pieces]
    if not given:
        return []
    new = respelled(table, pl.concat(given), spellings).filter(product="tec")
    first = new.sort("effective_from").unique("station_id", keep="first")
    older = store.stored(table).filter(product="tec").join(first, on="station_id", suffix="_new")
    starts = pl.col("effective_from_new")
    before = older.filter(pl.col("effective_from") < starts).sort("effective_from").unique("station_id", keep="last")
    repeated = before.filter(
        pl.col("tec_mw") == pl.col("tec_mw_new"),
        pl.col("tec_mw") > 0,
        pl.col("effective_to").fill_null(starts) >= starts,
    )
    return [
        f"tec: {station} already has {mw:,g} MW from {old}, and that still holds before its new row from {day}. If the "
        f'date has slipped, take the old row out: tnuos remove tec --id "{station}" --from {old} --to {old}'
        for station, mw, old, day in repeated.sort("station_id")
        .select("station_id", "tec_mw", "effective_from", starts)
        .rows()
    ]


def _segments_tied(store: Snapshot, staged: Sequence[Staged]) -> list[str]:
    """Of two segments that start together and have one number, neither is the later, so a run takes the longer."""
    warnings = []
    for name, number in (("mel_segments", "sequence"), ("acceptance_segments", "acceptance_number")):
        pieces = [piece for one in staged if one.table == name for piece in one.pieces]
        if not pieces:
            continue
        key = ["bmu_id", "start_time", number]
        for rows in Files.of(store, name, *dates_in(pieces)).frames():
            alike = rows.filter(pl.struct(key).is_duplicated()).group_by(key).agg(pl.col("from_mw", "to_mw").n_unique())
            tied = alike.filter((pl.col("from_mw") > 1) | (pl.col("to_mw") > 1)).sort(key)
            warnings += [
                f"{name}: {unit} now has two segments from {start:%Y-%m-%d %H:%M} UTC with one {number} and different "
                f"MW, and the longer will be used. If one corrects the other, give it a higher {number}."
                for unit, start in tied.select("bmu_id", "start_time").iter_rows()
            ]
    return warnings
