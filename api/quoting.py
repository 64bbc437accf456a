"""A project's charges under each rule for generation, by the same steps as a run. Nothing is stored."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from tnuos.asking import Settings
from tnuos.engine.evaluation import Evaluation
from tnuos.engine.scenarios import parse_scenario
from tnuos.engine.unused import unused_settings
from tnuos.projects import OFFSHORE, Project
from tnuos.readiness import tariff_inputs
from tnuos.schemas.calendar import ChargingYear, years_from
from tnuos.schemas.errors import InputError
from tnuos.schemas.findings import WARNING, Code, Findings, worst_of
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.scenario import BASELINE, PUBLISHED_TARIFFS, Change, Scenario
from tnuos.store.manifest import Manifest
from tnuos.store.snapshot import Reader, Snapshot
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.generation.projection import at_mean_output
from tnuos.transforms.measures import KW_PER_MW
from tnuos.transforms.statuses import WIDER_GROUNDS, bearing_on, status_of

OFFSHORE_LINK = "the offshore link"
RULES = (BASELINE, "cmp316-original", "cmp316-wacm1")


class Quote(NamedTuple):
    rows: pl.DataFrame
    warnings: list[str]
    left_out: dict[str, str]  # Each part of the charge that the totals lack, and what others pay for it.


def quoted(
    folder: Path | None,
    first: str,
    last: str | None,
    zone: int | str | None,
    at: str | None,
    tec_mw: float,
    units: Sequence[str],
    settings: Settings,
) -> Quote:
    years, asked = (
        years_from(ChargingYear.parse(first), ChargingYear.parse(last or first)),
        parse_scenario(settings=settings),
    )
    if folder and folder.expanduser().is_dir():
        with Reader(folder.expanduser()) as reader:
            return _quote(reader, years, Project.of(reader, units, tec_mw, zone, at), asked)
    store = Snapshot(Path(), Manifest())
    quote = _quote(store, years, Project.of(store, units, tec_mw, zone, at), asked)
    missing = [f"There is no store at {folder}, so the built-in tariffs were used."] * bool(folder)
    return quote._replace(warnings=missing + quote.warnings)


def _quote(store: Snapshot, years: list[ChargingYear], project: Project, asked: Scenario) -> Quote:
    """Within a year, the zones are ranked by their total under today's rules, the cheapest first."""
    inputs = tariff_inputs(store)
    quotes = [_in_year(inputs, year, project, asked) for year in years]
    wider, total, place = pl.col("wider_gbp"), pl.col("total_gbp"), ("charging_year", "generation_zone")
    rows = (
        pl.concat(quote.rows for quote in quotes)
        .with_columns(
            total_gbp=pl.when(wider.is_not_null()).then(to_the_penny(pl.sum_horizontal("wider_gbp", "local_gbp")))
        )
        .with_columns(
            change_gbp=(wider - wider.first().over(place)).round(2),
            wider_gbp_per_kw=(wider / project.tec_mw / KW_PER_MW).round(6),
        )
        .sort("charging_year", total.first().over(place), "generation_zone", nulls_last=True, maintain_order=True)
        .select("scenario", wider, "change_gbp", "wider_gbp_per_kw", "status", *place, "local_gbp", total)
    )
    warnings = dict.fromkeys([*project.warnings, *(warning for quote in quotes for warning in quote.warnings)])
    return Quote(rows, list(warnings), next((quote.left_out for quote in quotes if quote.left_out), {}))


def _in_year(inputs: Snapshot, year: ChargingYear, project: Project, asked: Scenario) -> Quote:
    """One year's quote: a row for each rule and zone, all at the baseline's adjustment tariff.

    `asked` carries only the user's settings.
    """
    baseline = Evaluation(inputs, year, asked)
    baseline.work_out()
    if "wider_tariffs" not in baseline.results:
        raise InputError(
            f"There are no wider tariffs for {year}. A quote has no stations to sum, and needs "
            f"{baseline.lacking['wider_tariffs'].needed}. Give another --year, --set fill_from=YEAR, or a --store that "
            "has NESO's workbook for it."
        )
    tariffs, generic_alfs = baseline.results["wider_tariffs"], baseline.values["generic_alfs_used"]
    mean_mw = _mean_outputs(project, generic_alfs, year)
    changes = tuple(_changes(project, year.alf_years[0] if mean_mw else year))
    changes = (*_as_published(tariffs, generic_alfs), *changes) if baseline.publication else changes
    fixed = asked.values | {"adjustment_gbp_per_kw": tariffs["adjustment_gbp_per_kw"][0]}
    settings = tuple(f"{name}={value}" for name, value in fixed.items())
    amended = {"yearly_output": partial(at_mean_output, mean_mw=mean_mw)} if mean_mw else {}
    of_tariffs = bearing_on(baseline.findings, WIDER_GROUNDS)
    rows, reasons, recorded, used = [], Findings(), list(of_tariffs), _behind_charges(baseline)
    for rule in RULES:
        work = Evaluation(inputs, year, Scenario(() if rule == BASELINE else (rule,), settings, rule, changes))
        work.work_out(amended)
        used |= _behind_charges(work)
        bearing = [finding for finding in work.findings if {*WIDER_GROUNDS, "local"} & set(finding.bears_on)]
        recorded += bearing
        for zone in project.zones:
            lines = {row["element"]: row for row in work.results["bill_lines"].filter(payer_id=_named(zone)).to_dicts()}
            quoted_lines = [lines["wider"], *([lines["local"]] if project.place else [])]
            of_zone = [finding for finding in bearing_on(of_tariffs, WIDER_GROUNDS, zone) if finding.code.status]
            codes = {code for line in quoted_lines for code in (line["reasons"] or "").split(", ")}
            reasons += [finding for finding in bearing if finding.code.name in codes] + of_zone
            status = worst_of([status_of(of_zone), *(line["status"] for line in quoted_lines)])
            rows.append(
                (
                    rule,
                    str(year),
                    zone,
                    lines["wider"]["gbp"],
                    lines["local"]["known_gbp"] if project.place else None,
                    status,
                )
            )
    by_code: dict[Code, dict[str, None]] = {}
    for finding in (finding for finding in reasons if finding.code.kind == WARNING):
        by_code.setdefault(finding.code, {})[finding.message] = None
    warnings = [finding.message for finding in unused_settings(asked, year, used, recorded)]
    warnings += [code.means if len(messages) > 1 else next(iter(messages)) for code, messages in by_code.items()]
    schema = {
        "scenario": str,
        "charging_year": str,
        "generation_zone": pl.Int32,
        "wider_gbp": float,
        "local_gbp": float,
        "status": str,
    }
    return Quote(pl.DataFrame(rows, schema, orient="row"), warnings, dict(_left_out(project, work, year)))


def _named(zone: int) -> str:
    return f"the project in zone {zone}"


def _unit_named(place: int, zone: int) -> str:
    return f"unit {place} in zone {zone}"


def _behind_charges(work: Evaluation) -> set[str]:
    needed = work.graph.needed_for("adjusted")
    return work.used & {PUBLISHED_TARIFFS, *(read.name for name in needed for read in work.graph.steps[name].reads)}


def _as_published(wider_tariffs: pl.DataFrame, generic_alfs: pl.DataFrame) -> list[Change]:
    """Scenario rows that restore the published tariffs and generic ALFs.

    A quote runs as a what-if, and a what-if would otherwise ignore the store's publication.
    """
    tables = {
        "generation_locational": wider_tariffs.select("generation_zone", *ELEMENTS),
        "generic_alfs": generic_alfs.select("technology", "alf"),
    }
    return [Change(name, "the publication", 1, row) for name, rows in tables.items() for row in rows.to_dicts()]


def _changes(project: Project, since: ChargingYear) -> Iterator[Change]:
    """The project as a station in each of its zones. It has TEC from the start of `since`."""
    for zone in project.zones:
        station = {"station_id": _named(zone)}
        yield Change("stations", "--at", 1, station | project.columns | {"generation_zone": zone})
        yield Change("tec", "--tec", 1, station | {"effective_from": str(since.first_day), "tec_mw": project.tec_mw})
        for place, unit in enumerate(project.plant, 1):
            row = {
                "bmu_id": _unit_named(place, zone),
                "technology": unit.technology,
                "installed_capacity_mw": unit.mw,
            }
            yield Change("units", "--unit", place, station | row)


def _mean_outputs(project: Project, generic_alfs: pl.DataFrame, year: ChargingYear) -> dict[str, float]:
    """Each unit's mean MW, or nothing if no unit was given a load factor. A unit without one uses its generic ALF."""
    if all(unit.load_factor is None for unit in project.plant):
        return {}
    generic, mean_mw = dict(generic_alfs["technology", "alf"].rows()), dict[str, float]()
    for place, unit in enumerate(project.plant, 1):
        factor = generic.get(unit.technology) if unit.load_factor is None else unit.load_factor
        if factor is None:
            raise InputError(
                f"{year} has no generic ALF for {unit.technology}. Give each of those units a load factor."
            )
        mean_mw |= {_unit_named(place, zone): factor * unit.mw for zone in project.zones}
    if (total := sum(mean_mw.values()) / len(project.zones)) > project.tec_mw:
        raise InputError(f"Those load factors give {total:,.1f} MW on average, which is above --tec. Correct them.")
    return mean_mw


def _left_out(project: Project, work: Evaluation, year: ChargingYear) -> Iterator[tuple[str, str]]:
    tables, local = work.values["local_tables"], work.values["local_tariffs"].row(0, named=True)
    at_sea = local["technology"] == OFFSHORE
    offshore = tables["offshore_tariffs"].select(pl.sum_horizontal("^.*_gbp_per_kw$")).to_series()
    parts = {
        OFFSHORE_LINK: (at_sea and local["offshore_gbp_per_kw"] is None, offshore),
        "any local circuit": (
            not at_sea and local["local_circuit_gbp_per_kw"] is None,
            tables["local_circuit_tariffs"]["gbp_per_kw"],
        ),
        "the local substation": (
            not at_sea and local["local_substation_gbp_per_kw"] is None,
            tables["local_substation_tariffs"]["gbp_per_kw"],
        ),
    }
    for part, (lacking, tariffs) in parts.items():
        if lacking and tariffs.is_empty():
            yield part, f"The total leaves out {part}."
        elif lacking:
            low, middle, high = (tariffs.quantile(share) or 0.0 for share in (0.0, 0.5, 1.0))
            yield (
                part,
                (
                    f"The total leaves out {part}. In {year} others pay {low:,.2f} to {high:,.2f} £/kW for that. "
                    f"The median, {middle:,.2f}, would be £{middle * project.tec_mw * KW_PER_MW:,.0f} a year."
                ),
            )
