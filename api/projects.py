"""A project that is to be quoted: its plant, and where it connects."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from tnuos.readers.synonyms import parse_choice
from tnuos.schemas.built_in import packaged_fleet
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, did_you_mean, listing
from tnuos.schemas.names import station_words
from tnuos.schemas.vocabulary import GENERATION_ZONES, INTERCONNECTOR, TARIFF_CLASS
from tnuos.store.snapshot import Snapshot

OFFSHORE = "offshore_wind"
_OF_SUBSTATION = ("substation_kv", "substation_redundancy", "local_substation_gbp_per_kw", "assumed")
_OF_STATION = (*_OF_SUBSTATION, "local_circuit", "local_circuit_gbp_per_kw", "published_project")


@dataclass(frozen=True)
class Plant:
    technology: str
    mw: float
    load_factor: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Plant":
        """From TECHNOLOGY:MW[:LOAD_FACTOR]."""
        name, *figures = (part.strip() for part in str(text).split(":"))
        if (technology := parse_choice(name, tuple(TARIFF_CLASS))) not in TARIFF_CLASS:
            hint = did_you_mean(name, TARIFF_CLASS)
            raise InputError(
                f"--unit {text}: {name!r} is not a technology.{hint} Give one of {', '.join(TARIFF_CLASS)}."
            )
        with suppress(ValueError, TypeError):
            plant = cls(technology, *(float(one[:-1]) / 100 if one.endswith("%") else float(one) for one in figures))
            if 0 < plant.mw < 1e6 and not figures[0].endswith("%") and 0 <= (plant.load_factor or 0) <= 1:
                return plant
        raise InputError(f"--unit {text}: give MW above 0 and any load factor from 0 to 1, like onshore_wind:100:0.38.")


@dataclass(frozen=True)
class Project:
    plant: Sequence[Plant]
    tec_mw: float
    zones: Sequence[int]
    place: str | None = None  # Where it connects, in words.
    columns: dict[str, Any] = field(default_factory=dict)  # The values that the place gives its row of `stations`.
    warnings: Sequence[str] = ()

    @classmethod
    def of(
        cls, store: Snapshot, units: Sequence[str], tec_mw: float, zone: int | str | None, at: str | None
    ) -> "Project":
        plant = list(map(Plant.parse, units))
        if not 0 < tec_mw < 1e6 or all(unit.technology == INTERCONNECTOR for unit in plant):
            raise InputError("A quote needs --tec above 0, and a --unit that generates.")
        if at is None:
            return cls(plant, tec_mw, _zones(zone, None))
        place, neighbour = _connection(store, at)
        columns = {name: neighbour.get(name) for name in _OF_STATION}
        if any(unit.technology == OFFSHORE for unit in plant):
            link = neighbour.get("offshore_tariff")  # An onshore neighbour's tariffs say nothing of a link.
            columns = columns | {"offshore_tariff": link} if link else {"assumed": columns["assumed"]}
        columns["substation_mw"] = (neighbour.get("substation_mw") or neighbour.get("tec_mw") or 0.0) + tec_mw
        own_zone = neighbour.get("generation_zone")
        zones = _zones(zone, own_zone)
        where = f"{place[0].upper()}{place[1:]} is in zone {own_zone}"
        elsewhere = f"{where}. Its local tariffs are used with the zone that you gave."
        warnings = [elsewhere] if own_zone and zones != [own_zone] else []
        return cls(
            plant, tec_mw, zones, place, {name: one for name, one in columns.items() if one is not None}, warnings
        )


def _zones(zone: int | str | None, otherwise: int | None) -> list[int]:
    every, text = list(range(1, GENERATION_ZONES + 1)), str(otherwise if zone is None else zone).strip().lower()
    if text == "all":
        return every
    if text not in map(str, every):
        raise InputError(
            f"Give --zone from 1 to {GENERATION_ZONES}, or all; or give --at with a place whose zone is known."
        )
    return [int(text)]


def _stations(store: Snapshot) -> pl.DataFrame:
    """The store's stations and the real fleet's, each with its highest TEC. The store's come first."""
    both = {name: pl.concat([store.stored(INPUTS[name]), packaged_fleet()[name]]) for name in ("stations", "tec")}
    sizes = both["tec"].group_by("station_id").agg(pl.max("tec_mw"))
    stations = both["stations"].unique("station_id", keep="first", maintain_order=True)
    return stations.join(sizes, "station_id", "left", maintain_order="left")


def _connection(store: Snapshot, at: str) -> tuple[str, dict[str, Any]]:
    """The place that `--at` names, in words, and the `stations` columns that a project there would share.

    A station's exact id is tried first, then a substation that has a circuit tariff, and then the words of a station's
    name.
    """
    stations, wanted = _stations(store), station_words(at.replace("_", " "))
    circuits = store.rows(INPUTS["local_circuit_tariffs"]).sort("charging_year", descending=True)["substation"]
    named = stations.filter(pl.col("station_id").str.to_uppercase() == " ".join(at.upper().split()))
    if named.is_empty() and (substation := next((name for name in circuits if station_words(name) == wanted), None)):
        there = next(iter(stations.filter(local_circuit=substation).to_dicts()), {})
        kept = {name: there.get(name) for name in (*_OF_SUBSTATION, "generation_zone", "substation_mw", "tec_mw")}
        return f"the substation {substation}", kept | {"local_circuit": substation}
    words = {name: station_words(name.replace("_", " ")) for name in stations["station_id"]}
    fitting = (
        named["station_id"].to_list()
        or [name for name, own in words.items() if own == wanted]
        or [name for name, own in words.items() if wanted and set(wanted) <= set(own)]
    )
    if len(fitting) > 1:
        raise InputError(f"--at {at} fits {len(fitting)} stations. Give one of: {listing(fitting, 40, '; ')}.")
    if not fitting:
        hint = did_you_mean(at, [*words, *circuits])
        raise InputError(f"--at {at}: no station or local substation has that name.{hint} Name a station beside it.")
    return f"the station {fitting[0]}", stations.filter(station_id=fitting[0]).row(0, named=True)
