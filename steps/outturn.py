"""How the year turned out, once its data is in. Only national data can say."""

import polars as pl

from tnuos.engine.declaring import OptionalFiles, step
from tnuos.engine.summaries import Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import NOTE, Code, Findings, assumed, worst_of
from tnuos.schemas.origin import Parameters
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import DEMAND_ZONES, ESTIMATED
from tnuos.steps.generation.alfs import metered_output
from tnuos.store.publications import Frozen
from tnuos.transforms import outturn as rules
from tnuos.transforms.demand.bases import triad_demand_mw

NOT_GIVEN = Code(
    "outturn_left_out",
    "outturn",
    "The out-turn is not given, or not whole, because the year's data is not all in or is not national.",
    "Ingest what the message names, for the whole year. If the store has all that there is, give --set national=yes.",
    kind=NOTE,
)
THIN = Code(
    "outturn_lacks_payers",
    "outturn",
    "A zone or band has under two thirds of the volume that its tariff was set on, so that out-turn is estimated.",
    "Check that the store has all of its parties and sites for the year.",
)
ROUGH = Code(
    "limit_outturn_estimated",
    "outturn",
    "Generators' €/MWh rests on metering with gaps, or on the forecast of pre-existing local revenue.",
    "Ingest the missing metering. For that revenue, give stations their published_project, or ingest a network.",
)
RATE = Code(
    "limit_outturn_rate", "outturn", "Says which exchange rate turned generators' charges into euros.", kind=NOTE
)
_FROM_BILLS = "The out-turn adds up the bills. Change those instead."


def _demand_is_national(volumes: Rows, bases: Rows) -> bool:
    """In every zone, and most of what the tariffs were set on. Energy counts too, for a year with no Triads yet."""
    if volumes["demand_zone"].n_unique() < DEMAND_ZONES or bases.is_empty():
        return False
    if volumes["triad_mw"].count():
        return volumes["triad_mw"].sum() >= rules.NATIONAL_SHARE * triad_demand_mw(bases)
    return volumes.filter(demand_class="nhh")["evening_mwh"].sum() >= rules.NATIONAL_SHARE * float(
        bases["nhh_evening_mwh"].sum()
    )


@step
def most_of_generation(station_charges: OptionalRows, adjustment: OptionalRows, national: str) -> bool | None:
    """Whether the store's stations have most of the generation base, or are said to be all that there are."""
    base_mw = float(adjustment["generation_base_mw"].sum())
    has_most = base_mw > 0 and float(station_charges["chargeable_mw"].sum()) >= rules.NATIONAL_SHARE * base_mw
    return True if station_charges.height and (has_most if national == "auto" else national == "yes") else None


@step(workings={"outturn": _FROM_BILLS})
def outturn(
    most_of_generation: bool | None,
    revenue: OptionalRows,
    adjustment: OptionalRows,
    charging_bases: OptionalRows,
    chargeable_volumes: Rows | None,
    station_charges: OptionalRows,
    demand_charge_lines: OptionalRows,
    residual_tariffs: OptionalRows,
    residual_charges: OptionalRows,
    bill_lines: OptionalRows,
    gsp_demand: OptionalFiles,
    publication: Frozen | None,
    national: str,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    if revenue.is_empty() or chargeable_volumes is None or not gsp_demand or national == "no":
        return None, []
    if national == "auto" and not _demand_is_national(chargeable_volumes, charging_bases):
        said = "There is no out-turn: the store's demand lacks a zone, or is under two thirds of the bases."
        return None, [NOT_GIVEN(said)] if publication else []
    if (last := gsp_demand.last_day()) < year.last_day:
        return None, [NOT_GIVEN(f"There is no out-turn yet: gsp_demand ends on {last}.")]
    collected, findings = rules.collected_from_demand(demand_charge_lines), []
    if residual_charges.height:
        collected["demand_residual"] = float(residual_charges["residual_gbp"].sum())
    if most_of_generation:
        collected |= rules.collected_from_generation(station_charges, adjustment["adjustment_gbp_per_kw"][0])
    thin = {
        name: f"zone {listing(zones, most=14)}"
        for name, zones in rules.thin_zones(chargeable_volumes, charging_bases).items()
        if zones
    }
    if bands := rules.thin_bands(residual_charges, residual_tariffs, dict(revenue.rows())["demand_residual"]):
        thin["demand_residual"] = f"band {listing(bands)}"
    findings += [
        THIN(f"{name}: {where} has under two thirds of its base.") for name, where in thin.items() if name in collected
    ]
    rows = rules.outturn(revenue, collected, bill_lines, thin)
    if unknown := listing(rows.filter(pl.col("collected_gbp").is_null())["component"], most=rows.height):
        findings.append(
            NOT_GIVEN(f"The out-turn lacks {unknown}: the store lacks their payers, or a bill is incomplete.")
        )
    return rows, findings + assumed(
        "outturn", "Tariffs do not move with actual volumes. What they miss is found afterwards."
    )


@step(workings={"limit_outturn": _FROM_BILLS})
def limit_outturn(
    most_of_generation: bool,
    outturn: OptionalRows,
    adjustment: OptionalRows,
    station_charges: OptionalRows,
    bill_lines: OptionalRows,
    pea_gbp: float | None,
    units: OptionalRows,
    tec: OptionalRows,
    metered: OptionalFiles,
    year_parameters: Parameters,
    summaries: Summaries,
    alf_maximum: str,
    national: str,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    """What generators paid under the limit, for each MWh.

    A base may be the sum of a few stations, so they must also have most of the output, or demand be national.
    """
    paying = station_charges.filter(pl.col("exemption").is_null())
    if paying.is_empty() or not metered:
        return None, []
    if (last := metered.last_day()) < year.last_day:
        return None, [NOT_GIVEN(f"There is no limit_outturn yet: metered ends on {last}.")] if outturn.height else []
    if lacking := listing(name for name in ("eur_per_gbp", "limit_eur_per_mwh") if name not in year_parameters):
        return None, [NOT_GIVEN(f"There is no limit_outturn: parameters has no {lacking} for {year}.")]
    output = metered_output(units, tec, metered, summaries, year, alf_maximum).join(paying, "station_id", "semi")
    output_mwh = float(output.filter(pl.col("bmu_id").is_null())["output_mwh"].sum())
    forecast = year_parameters.get("generation_output_mwh")
    most_output = forecast is not None and output_mwh >= rules.NATIONAL_SHARE * forecast.value
    if not output_mwh or not (national == "yes" or outturn.height or most_output):
        return None, []
    pre_existing = float(adjustment["pre_existing_revenue_gbp"].sum()) if pea_gbp is None else pea_gbp
    doubts = _doubts(paying, output, forecast_gbp=pre_existing if pea_gbp is None else 0.0)
    billed = rules.status_of_lines(bill_lines, "wider", *(["local"] if pea_gbp else []))
    rate, limit = year_parameters["eur_per_gbp"], year_parameters["limit_eur_per_mwh"].value
    status = worst_of([billed, ESTIMATED if doubts else None])
    return rules.limit_outturn(
        float(paying["wider_gbp"].sum()) + pre_existing, output_mwh, rate.value, limit, status
    ), [
        *doubts,
        RATE(f"limit_outturn is at {rate.value:g} euros to the pound, which is the year's eur_per_gbp."),
        *assumed(
            "outturn", "The limit is assessed on wider and pre-existing local charges as billed, over metered output."
        ),
    ]


def _doubts(paying: Rows, output: Rows, forecast_gbp: float) -> Findings:
    gaps = output.drop_nulls("bmu_id").filter(pl.col("metered_periods") < pl.col("due"))["station_id"]
    unread = paying.filter(pl.col("tec_mw") > 0).join(output.drop_nulls("bmu_id"), "station_id", "anti")["station_id"]
    findings = []
    if stations := listing(sorted({*gaps, *unread})):
        findings.append(ROUGH(f"limit_outturn counts no output where {stations} lacks metering."))
    if forecast_gbp:
        findings.append(ROUGH(f"limit_outturn has the forecast £{forecast_gbp:,.0f} of pre-existing local revenue."))
    return findings
