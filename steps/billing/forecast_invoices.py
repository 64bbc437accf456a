"""A supplier's monthly invoices on its own forecasts, and their reconciliation to its bill."""

from datetime import date

import numpy as np
import polars as pl

from tnuos.engine.declaring import OptionalFiles, step
from tnuos.engine.summaries import Reduction, Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Findings, assumed
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import RUN_TYPES
from tnuos.store.reads import Files
from tnuos.transforms.billing import forecast_invoices as rules
from tnuos.transforms.demand import charges, forecasts
from tnuos.transforms.demand.residual import residual_charges
from tnuos.transforms.demand.site_counts import as_known_in
from tnuos.transforms.demand.sites import in_winter, on_transmission

_RUN = pl.col("run_type").cast(pl.String).cast(pl.Enum(RUN_TYPES))


@step
def forecast_invoices(
    demand_forecasts: OptionalRows,
    demand_tariffs: OptionalRows,
    shared_gsp_tariffs: OptionalRows,
    charging_bases: OptionalRows,
    residual_tariffs: OptionalRows,
    residual_payers: Rows,
    site_counts: Rows,
    flagged_sites: Rows,
    stations_in_year: OptionalRows,
    station_imports: OptionalRows,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    if demand_forecasts.is_empty():
        return None, []
    sites = flagged_sites.join(demand_forecasts, "party_id", "semi")
    shared = charges.site_tariffs(in_winter(sites, year).drop_nulls("shared_gsp"), shared_gsp_tariffs, year)
    transmission = on_transmission(sites, stations_in_year, year)
    counted = site_counts.filter(pl.count("month").over("party_id") > 0).join(demand_forecasts, "party_id", "semi")
    others = residual_payers.join(demand_forecasts, "party_id", "semi").join(counted, "party_id", "anti")

    def years_charges(month: date) -> Rows:
        volumes = forecasts.as_volumes(forecasts.in_force(demand_forecasts, month), sites, year)
        volumes = charges.chargeable_volumes(
            forecasts.with_energies(volumes, charging_bases), station_imports.clear(), transmission
        )
        payers = pl.concat([others, as_known_in(counted, month, year)], how="diagonal")
        return rules.years_charges(
            charges.demand_charge_lines(charges.with_rates(volumes, demand_tariffs, shared)),
            residual_charges(payers, residual_tariffs),
        )

    return rules.invoices(list(map(years_charges, year.months)), year), assumed(
        "demand",
        "A month's invoice is (the year's charge on the latest forecast − invoiced so far) / months left.",
        "An invoice uses the site counts up to its own month, and credits export up to the year's locational charge.",
    )


def _reduce(files: Files) -> dict[str, Rows]:
    (block,) = files.blocks(["import_mwh", "run_type"])
    owners = np.repeat(np.arange(block.spans.height), block.spans["periods"].to_numpy())
    earliest = block.values.with_columns(span=owners).group_by("span").agg(_RUN.min().cast(pl.String)).sort("span")
    return {"runs": block.spans.select(meter_id="party_id").hstack(earliest.drop("span")).unique().sort(pl.all())}


@step
def forecast_reconciliation(
    forecast_invoices: Rows,
    bill_lines: OptionalRows,
    demand_spans: Rows,
    gsp_demand: OptionalFiles,
    summaries: Summaries,
) -> Rows:
    rows = rules.reconciliation(forecast_invoices, bill_lines)
    if not gsp_demand:
        return rows
    parts = {
        f"runs {part.first}": Reduction(_reduce, [gsp_demand.between(part.first, part.last)])
        for part in gsp_demand.partitions
    }
    runs = summaries.of(parts)["runs"].join(demand_spans.select("meter_id", payer_id="party_id").unique(), "meter_id")
    return rows.join(runs.group_by("payer_id").agg(_RUN.min().cast(pl.String)), "payer_id", "left")
