"""Each party's locational charges, and what the demand tariffs mean for typical customers."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, INCOMPLETE
from tnuos.transforms.demand import charges as rules
from tnuos.transforms.demand import customers as typical
from tnuos.transforms.demand.forecasts import with_energies
from tnuos.transforms.demand.sites import in_winter, on_transmission
from tnuos.transforms.demand.tariffs import LOCATIONAL

NO_RATE = Code(
    "demand_rate_unknown",
    "demand",
    "A line of the party's bill has no tariff in its zone, so its charge is empty.",
    "Ingest what the run says that tariff lacks.",
    INCOMPLETE,
    ("locational", "embedded_export"),
)
TRIADS_UNKNOWN = Code(
    "triads_unknown",
    "demand",
    "The year's Triads are not known, so the demand in them and the charge on it cannot be worked out.",
    "Ingest published_triads, or the winter's system_demand.",
    INCOMPLETE,
    ("unknown_triads",),
)
NO_NHH_BASE = Code(
    "nhh_base_zero",
    "demand",
    "NHH demand pays nothing, because the bases give its zone no Triad demand.",
    "Give the zone's nhh_triad_mw in demand_bases.",
    ESTIMATED,
    ("locational",),
)
NO_SHARED = Code(
    "shared_gsp_tariff_missing",
    "demand",
    "The site is at a shared GSP, but the year has no shared GSP tariffs. Its zone's stand in.",
    "Ingest the year's shared_gsps.",
    ESTIMATED,
    ("locational",),
)
NOT_EMBEDDED = Code(
    "export_not_embedded",
    "demand",
    "Its export earns no embedded export payment, because it is connected to the transmission system.",
    kind=NOTE,
)


class Charges(NamedTuple):
    demand_charge_lines: Rows
    demand_charges: Rows
    paid_for_export: Rows  # The party_id of those whose export in a Triad would be paid for.


@step
def chargeable_volumes(
    whole_year_volumes: Rows,
    forecast_volumes: OptionalRows,
    station_imports: OptionalRows,
    flagged_sites: Rows,
    stations_in_year: OptionalRows,
    charging_bases: OptionalRows,
    left_out: LeftOut,
    year: ChargingYear,
) -> Rows:
    volumes = pl.concat([whole_year_volumes, with_energies(forecast_volumes, charging_bases)], how="diagonal")
    if "demand_volumes" in left_out and volumes.is_empty() and station_imports.is_empty():
        raise left_out["demand_volumes"]
    return rules.chargeable_volumes(volumes, station_imports, on_transmission(flagged_sites, stations_in_year, year))


@step(workings={"demand_charges": "Change demand_charge_lines instead."})
def demand_charges(
    chargeable_volumes: Rows,
    demand_tariffs: Rows,
    triads: OptionalRows,
    charging_bases: OptionalRows,
    shared_gsp_tariffs: OptionalRows,
    sites: OptionalRows,
    year: ChargingYear,
) -> tuple[Charges, Findings]:
    shared = in_winter(sites, year).drop_nulls("shared_gsp").join(chargeable_volumes, on="party_id", how="semi")
    site_tariffs = rules.site_tariffs(shared, shared_gsp_tariffs, year)
    rated = rules.with_rates(chargeable_volumes, demand_tariffs, site_tariffs)
    at_shared_gsps = site_tariffs.select("party_id", demand_class=pl.lit("hh"), shared_gsp_code="site_code")
    lines = rules.demand_charge_lines(rated).join(
        at_shared_gsps, ["party_id", "demand_class"], "left", maintain_order="left"
    )
    payable = (
        rated.filter("export_paid", pl.col("embedded_export_gbp_per_kw").ne_missing(0)).select("party_id").unique()
    )
    no_base = charging_bases.filter(pl.col("nhh_triad_mw") == 0, LOCATIONAL > 0)
    unrated = lines.filter(pl.col("gbp").is_null(), pl.col("rate").is_null()).sort("party_id", "demand_zone")
    unmeasured = lines.filter(pl.col("gbp").is_null(), pl.col("volume").is_null(), volume_unit="MW")
    unpaid = rated.filter(~pl.col("export_paid"), pl.col("annual_export_mwh") > 0)["party_id"]
    return Charges(lines, rules.demand_charges(lines, chargeable_volumes, triads), payable), [
        *TRIADS_UNKNOWN.each(unmeasured["party_id"] if triads.is_empty() else []),
        *NO_SHARED.each(shared.join(site_tariffs, on="party_id", how="anti")["party_id"]),
        *(
            NO_RATE(
                f"Zone {zone} has no tariff for its {line}.",
                party,
                ("embedded_export" if line == rules.EXPORT else "locational",),
            )
            for party, zone, line in unrated.select("party_id", "demand_zone", "line").iter_rows()
        ),
        *NO_NHH_BASE.each(rated.filter(demand_class="nhh").join(no_base, on="demand_zone")["party_id"]),
        *NOT_EMBEDDED.each(unpaid),
        *assumed("demand", "A transmission site is not paid the embedded export tariff.") * bool(len(unpaid)),
    ]


@step
def customer_bills(
    customers: OptionalRows, demand_tariffs: OptionalRows, residual_tariffs: OptionalRows, year: ChargingYear
) -> Rows:
    return typical.customer_bills(customers, demand_tariffs, residual_tariffs, year)


@step
def demand_signals(demand_tariffs: OptionalRows) -> Rows:
    return typical.demand_signals(demand_tariffs)
