"""Tariffs for a year that has none published: the latest published ones, plus the transport model's change since."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import polars as pl

from tnuos.engine.declaring import EARLIER, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import NETWORK_CONSTANTS
from tnuos.transforms.generation import capacity
from tnuos.transforms.locational import anchored_tariffs, errors_for, with_errors
from tnuos.transforms.transport.case import Case

Earlier = Annotated[OptionalRows, EARLIER]
REPRICED = Code(
    "link_factor_changed",
    "transport",
    "Anchored tariffs count a link's new factor as a real change since the anchor year.",
    "If it is a better figure for both years, give it for both in link_factors.",
)


@dataclass(frozen=True)
class Anchor:
    case: Case
    published: dict[str, Rows]  # That year's locational tariffs, by side.


@step
def anchor(
    network_case: Case,
    nodes: Earlier,
    circuits: Earlier,
    zone_links: Earlier,
    link_factors: Earlier,
    parameters: Earlier,
    generation_locational: Earlier,
    demand_locational: Earlier,
    stations: OptionalRows,
    units: OptionalRows,
    tec: OptionalRows,
) -> Anchor | None:
    """The latest earlier year that has a network, its constants and published tariffs."""
    constants = parameters.filter(pl.col("name").is_in(NETWORK_CONSTANTS)).filter(
        pl.len().over("charging_year") == len(NETWORK_CONSTANTS)
    )
    years = set.intersection(
        *(set(rows["charging_year"]) for rows in (nodes, circuits, constants, generation_locational))
    )
    if not years:
        return None
    year = ChargingYear.parse(max(years))
    then, units = pl.col("charging_year") == str(year), capacity.units_in_year(units, year)
    case = replace(
        network_case,
        year=year,
        nodes=nodes.filter(then),
        circuits=circuits.filter(then),
        zone_links=zone_links.filter(then),
        link_factors=link_factors.filter(then),
        parc_assets=network_case.parc_assets.clear(),
        stations=capacity.stations_in_year(stations, units, tec, year).drop_nulls("node"),
        units=units,
        **dict(constants.filter(then).select("name", "value").rows()),
    )
    return Anchor(case, {"generation": generation_locational.filter(then), "demand": demand_locational.filter(then)})


class Anchored(NamedTuple):
    anchored_generation_locational: Rows | None = None
    anchored_demand_locational: Rows | None = None


@step
def anchoring(
    anchor: Anchor | None,
    network_case: Case,
    model_generation_locational: OptionalRows,
    model_demand_locational: OptionalRows,
    model_errors: OptionalRows,
) -> tuple[Anchored, Findings]:
    if anchor is None:
        return Anchored(), []
    from tnuos.transforms.transport import model  # SciPy is slow to import.

    before, year = model.transport_model(anchor.case)[0], str(anchor.case.year)
    tariffs, measured = [], errors_for(model_errors, network_case.reference_node)
    for side, now in (("generation", model_generation_locational), ("demand", model_demand_locational)):
        rows = anchored_tariffs(anchor.published[side], before[f"model_{side}_locational"], now, f"{side}_zone")
        tariffs.append(with_errors(rows, measured, side, "anchored").with_columns(anchor_year=pl.lit(year)))
    both = network_case.link_factors.join(anchor.case.link_factors, on="link")
    links = listing(both.filter(pl.col("factor") != pl.col("factor_right"))["link"])
    return Anchored(*tariffs), [REPRICED(f"The factor of {links} is not {year}'s. {REPRICED.means}")] * bool(links)


@step
def earlier_adjustment(model_errors: Rows, published_figures: Earlier) -> Rows | None:
    """NESO's latest adjustment tariff, for a year of the Great Britain case that cannot set its own."""
    published = published_figures.filter(measure="adjustment_gbp_per_kw", table_name="wider_tariffs")
    return published.sort("charging_year").tail(1) if published.height else None
