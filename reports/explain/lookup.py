"""Which of a run's stations, parties and BM Units a name stands for. Ids are compared in capitals."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from tnuos.reports.working import Working
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.mpans import core
from tnuos.schemas.names import station_words
from tnuos.store.snapshot import Snapshot

_MOST_ALIKE = 40


@dataclass(frozen=True)
class Found:
    """What a name stands for. One name may be a station's, a party's and a unit's at once."""

    station: str | None
    party: str | None
    unit: str | None  # Set only for a unit with holding payments. Any other unit stands for its station.
    payers: set[str]  # The ids, in capitals, whose findings concern it.
    alike: list[str]  # The stations that the name fits.
    known: list[str]  # Every id that the run has.


def look_up(work: Working, name: str) -> Found:
    """A meter stands for its site, and part of a station's name for the station."""
    billed = _billed(work, "generation")
    stations = _ids(work, "station_id", "load_factors", "alfs", "generation_charges") | billed
    parties = _ids(work, "party_id", "demand_volumes", "residual_charges") | _billed(work, "demand")
    responders, owners = _ids(work, "bmu_id", "holding_payments"), _owners(work)
    units = {*owners, *responders}
    wanted = name.strip().upper()
    if wanted not in parties:
        meters = work.store.stored(INPUTS["meters"]).select("meter_id", "party_id").rows()
        sites = {core(one): one for one in parties} | {core(meter): site.upper() for meter, site in meters}
        wanted = sites.get(core(wanted), wanted)
    unit, alike = _elexon_id(work.store, wanted, units), _named_like(work.store, wanted, stations)
    if alike and wanted not in {*stations, *parties} and unit not in units:
        likeliest = _likeliest(wanted, alike, billed)
        if len(likeliest) > 1:
            raise InputError(f"{name!r} fits {len(alike)} stations. Give one of: {'; '.join(alike[:_MOST_ALIKE])}.")
        wanted = likeliest[0].upper()
    if wanted not in stations and unit not in responders and owners.get(unit) in stations:
        wanted = owners[unit]
    known = [*stations.values(), *parties.values(), *responders.values()]
    return Found(stations.get(wanted), parties.get(wanted), responders.get(unit), {wanted, unit}, alike, known)


def _likeliest(wanted: str, alike: list[str], billed: Collection[str]) -> list[str]:
    """Of the stations that a name fits, those that it most likely means.

    Best are those with the same words, ignoring ones like `Power Station`. Next are those that have all its words and a
    bill in the year.
    """
    same = [one for one in alike if station_words(one) == station_words(wanted)]
    return same or [one for one in alike if one.upper() in billed and _words(wanted) <= _words(one)] or alike


def _ids(work: Working, column: str, *results: str) -> dict[str, str]:
    return {one.upper(): one for result in results for one in work.table(result)[column]}


def _billed(work: Working, charge: str) -> dict[str, str]:
    return {one.upper(): one for one in work.table("bills").filter(charge=charge)["payer_id"]}


def _owners(work: Working) -> dict[str, str]:
    """Each BM Unit's station by the end of the year."""
    last_day = ChargingYear.parse(work.run.charging_year).last_day
    begun = work.store.stored(INPUTS["units"]).filter(pl.col("effective_from").fill_null(last_day) <= last_day)
    return {unit.upper(): owner.upper() for unit, owner in begun.select("bmu_id", "station_id").rows()}


def _elexon_id(store: Snapshot, wanted: str, units: Collection[str]) -> str:
    """A unit may be given by its National Grid id, or without its prefix."""
    aliases = dict(store.stored(INPUTS["bm_units"]).select("national_grid_id", "bmu_id").rows())
    unit: str = aliases.get(wanted, wanted).upper()
    return next((one for one in (unit, f"T_{unit}", f"E_{unit}") if one in units), unit)


def _named_like(store: Snapshot, wanted: str, stations: dict[str, str]) -> list[str]:
    """The run's stations that have this name or, failing that, whose id or name has all of its words.

    As a last resort the words may match only the starts of a station's. That is used to offer a choice of several
    stations, and never to pick one.
    """
    names = {one.upper(): name or "" for one, name in store.stored(INPUTS["stations"])["station_id", "name"].rows()}
    words = {key: _words(f"{key} {names.get(key, '')}") for key in stations}
    wanted_words = _words(wanted)
    partly = [one for key, one in stations.items() if wanted_words and wanted_words <= words[key]]
    if wanted in stations:
        return sorted(partly)
    exact = [one for key, one in stations.items() if names.get(key, "").upper() == wanted]
    begun = [
        one
        for key, one in stations.items()
        if wanted_words and all(any(word.startswith(start) for word in words[key]) for start in wanted_words)
    ]
    return sorted(exact or partly or (begun if len(begun) > 1 else []))


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.upper().replace("'", "")))


def near_names(name: str, known: Collection[str]) -> str:
    """A sentence to end an error with: the names that are nearest, or else where names come from."""
    if not known:
        return (
            " It has no stations or sites. Give another --store, ingest yours, or run `tnuos fleet` for the real ones."
        )
    return (
        did_you_mean(name, known) or ' To list the names that it has: tnuos sql "SELECT DISTINCT payer_id FROM bills"'
    )
