"""A new project's wider charge under each rule for generation, by the same steps as a run but with no store."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from tnuos.engine.evaluation import Evaluation
from tnuos.engine.unused import unused_settings
from tnuos.readiness import tariff_inputs
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError
from tnuos.schemas.findings import WARNING, worst_of
from tnuos.schemas.scenario import BASELINE, PUBLISHED_TARIFFS, Change, Scenario
from tnuos.schemas.vocabulary import INTERCONNECTOR
from tnuos.store.snapshot import Snapshot
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.statuses import WIDER_GROUNDS, bearing_on, status_of

RULES = (BASELINE, "cmp316-original", "cmp316-wacm1")
_STATION = "the project"


@dataclass(frozen=True)
class Plant:
    technology: str
    mw: float
    load_factor: float | None = None


def quote(
    store: Snapshot, year: ChargingYear, zone: int, tec_mw: float, plant: Sequence[Plant], asked: Scenario
) -> tuple[pl.DataFrame, list[str]]:
    """A row for each rule, at the baseline's adjustment tariff, and what set their statuses. `asked` has settings."""
    inputs = tariff_inputs(store)
    baseline = Evaluation(inputs, year, asked)
    baseline.work_out()
    if "wider_tariffs" not in baseline.results:
        raise InputError(
            f"There are no wider tariffs for {year}. A quote has no stations to sum, and needs "
            f"{baseline.lacking['wider_tariffs'].needed}. Give another --year, --set fill_from=YEAR, or a --store that "
            "has NESO's workbook for it."
        )
    adjustment = baseline.results["wider_tariffs"]["adjustment_gbp_per_kw"][0]
    generic_alfs = baseline.values["generic_alfs_used"]
    changes = _changes(generic_alfs, year, zone, tec_mw, plant)
    if baseline.publication:
        changes = (*_as_published(baseline.results["wider_tariffs"], generic_alfs), *changes)
    settings = tuple(
        f"{name}={value}" for name, value in (asked.values | {"adjustment_gbp_per_kw": adjustment}).items()
    )
    of_tariffs = [finding for finding in bearing_on(baseline.findings, WIDER_GROUNDS, zone) if finding.code.status]
    recorded = bearing_on(baseline.findings, WIDER_GROUNDS)
    rows, warnings, used = [], dict[str, None](), _behind_wider_charges(baseline)
    for rule in RULES:
        mods = () if rule == BASELINE else (rule,)
        work = Evaluation(inputs, year, Scenario(mods, settings, rule, changes))
        work.work_out()
        used |= _behind_wider_charges(work)
        of_wider = [finding for finding in work.findings if set(WIDER_GROUNDS) & set(finding.bears_on)]
        recorded += of_wider
        line = work.results["bill_lines"].filter(element="wider").row(0, named=True)
        codes = (line["reasons"] or "").split(", ")
        reasons = [finding for finding in of_wider if finding.code.name in codes] + of_tariffs
        status = worst_of([line["status"], status_of(of_tariffs)])
        rows.append({"scenario": rule, "wider_gbp": line["gbp"], "status": status})
        warnings |= {
            f"{finding.code.name}: {finding.message}": None for finding in reasons if finding.code.kind == WARNING
        }
    warnings |= dict.fromkeys(finding.message for finding in unused_settings(asked, year, used, recorded))
    gbp = pl.col("wider_gbp").cast(pl.Float64)
    return pl.DataFrame(rows).select(
        "scenario",
        gbp,
        change_gbp=(gbp - gbp.first()).round(2),
        wider_gbp_per_kw=(gbp / tec_mw / 1000).round(6),
        status="status",
    ), list(warnings)


def _behind_wider_charges(work: Evaluation) -> set[str]:
    needed = work.graph.needed_for("adjusted")
    return work.used & {PUBLISHED_TARIFFS, *(read.name for name in needed for read in work.graph.steps[name].reads)}


def _as_published(wider_tariffs: pl.DataFrame, generic_alfs: pl.DataFrame) -> list[Change]:
    """A project is a what-if, which sets the store's publication aside. These rows put its figures back."""
    tables = {
        "generation_locational": wider_tariffs.select("generation_zone", *ELEMENTS),
        "generic_alfs": generic_alfs.select("technology", "alf"),
    }
    return [Change(name, "the publication", 1, row) for name, rows in tables.items() for row in rows.to_dicts()]


def _changes(
    generic_alfs: pl.DataFrame, year: ChargingYear, zone: int, tec_mw: float, plant: Sequence[Plant]
) -> tuple[Change, ...]:
    """A technology's load factor, averaged over its units by MW, takes the place of its generic ALF."""
    if tec_mw <= 0 or all(unit.technology == INTERCONNECTOR for unit in plant):
        raise InputError("A quote needs --tec above 0, and a --unit that generates.")
    station = {"station_id": _STATION}
    local = dict.fromkeys(("local_circuit_gbp_per_kw", "local_substation_gbp_per_kw"), 0.0)
    changes = [
        Change("stations", "--zone", 1, station | local | {"generation_zone": zone}),
        Change("tec", "--tec", 1, station | {"effective_from": str(year.first_day), "tec_mw": tec_mw}),
    ]
    for place, unit in enumerate(plant, 1):
        row = {"bmu_id": f"unit {place}", "technology": unit.technology, "installed_capacity_mw": unit.mw}
        changes.append(Change("units", "--unit", place, station | row))
    generic = dict(generic_alfs.select("technology", "alf").rows())
    for technology in {unit.technology for unit in plant if unit.load_factor is not None}:
        own = [unit for unit in plant if unit.technology == technology]
        factors = [generic.get(technology) if unit.load_factor is None else unit.load_factor for unit in own]
        if None in factors:
            raise InputError(f"{year} has no generic ALF for {technology}. Give each of those units a load factor.")
        alf = sum(unit.mw * (factor or 0) for unit, factor in zip(own, factors, strict=True)) / sum(
            unit.mw for unit in own
        )
        changes.append(Change("generic_alfs", "--unit", 1, {"technology": technology, "alf": alf}))
    return tuple(changes)
