"""Locational demand bills."""

import polars as pl

from tnuos.schemas.bills import known_sum
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.vocabulary import PROVISIONAL
from tnuos.transforms.demand.sites import SERIES
from tnuos.transforms.demand.volumes import at_gsp_group
from tnuos.transforms.measures import FULL_SHARE, capacity_gbp, energy_gbp
from tnuos.transforms.peaks import PEAKS

EXPORT = "embedded export"


def chargeable_volumes(
    demand_volumes: pl.DataFrame, station_imports: pl.DataFrame, on_transmission: pl.Series
) -> pl.DataFrame:
    """The parties' volumes, and the Triad imports of other stations as Non-Final HH demand.

    The embedded export tariff is for embedded generation, so `export_paid` is false on the transmission system.
    """
    imports = station_imports.drop_nulls("demand_zone").select(
        "demand_zone",
        "triad_mw",
        party_id="station_id",
        demand_class=pl.lit("hh"),
        final_demand=False,
        triad_periods=pl.when(pl.col("unread") == 0).then(PEAKS).otherwise(0).cast(pl.Int32),
        triad_export_mw="triad_export_mw",
        export_paid=pl.col("export_paid").fill_null(False),
    )
    own = at_gsp_group(demand_volumes).with_columns(export_paid=~pl.col("party_id").is_in(on_transmission.implode()))
    return pl.concat([own, imports], how="diagonal")


def site_tariffs(sites: pl.DataFrame, shared_gsp_tariffs: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The tariffs of the shared GSP that each site names; none if the year has no such tariffs."""
    named = sites.select("party_id", site_code=pl.col("shared_gsp").str.to_uppercase())
    tariffs = shared_gsp_tariffs.with_columns(pl.col("site_code").str.to_uppercase())
    unknown = named.join(tariffs, on="site_code", how="anti")
    if tariffs.height and unknown.height:
        party, code = unknown.row(0)
        raise InputError(
            f"sites, party {party}, column shared_gsp: shared_gsps has no {code!r} in {year}."
            f"{did_you_mean(code, tariffs['site_code'])} Correct it, or leave it empty."
        )
    return named.join(tariffs, on="site_code")


def with_rates(volumes: pl.DataFrame, tariffs: pl.DataFrame, site_tariffs: pl.DataFrame) -> pl.DataFrame:
    """Volumes beside their zone's tariffs; HH demand at a shared GSP takes that site's instead, by party_id."""
    rated = volumes.join(tariffs, on="demand_zone", how="left", maintain_order="left")
    own = site_tariffs.select(
        "party_id", *(set(site_tariffs.columns) & set(tariffs.columns)), demand_class=pl.lit("hh")
    )
    return rated.update(own, on=["party_id", "demand_class"], include_nulls=True)


def demand_charge_lines(rated: pl.DataFrame) -> pl.DataFrame:
    """Triad import times a £/kW rate, energy times a p/kWh rate, and Triad export times the embedded export tariff.

    An amount is null when it turns on a rate or a volume that is not known.
    """
    hh, final, all_year = pl.col("demand_class") == "hh", pl.col("final_demand"), pl.col("energy_window") == "all"
    at_triad = rated.filter(hh).select(
        *SERIES,
        line=pl.lit("Triad import"),
        volume="triad_mw",
        rate=pl.when(final).then("hh_gbp_per_kw").otherwise("non_final_hh_gbp_per_kw"),
    )
    on_energy = rated.filter(~hh | (final & pl.col("hh_p_per_kwh").ne_missing(0))).select(
        *SERIES,
        line=pl.when(all_year & final).then(pl.lit("all energy")).otherwise(pl.lit("4-7pm energy")),
        volume=pl.when(all_year & final).then("annual_mwh").otherwise("evening_mwh"),
        rate=pl.when(hh).then("hh_p_per_kwh").when(final).then("nhh_p_per_kwh").otherwise("non_final_nhh_p_per_kwh"),
    )
    may_export = (pl.col("annual_export_mwh") > 0).fill_null(pl.col("triad_export_mw").ne_missing(0))
    exported = rated.filter("export_paid", may_export).select(
        *SERIES, line=pl.lit(EXPORT), volume="triad_export_mw", rate=-pl.col("embedded_export_gbp_per_kw")
    )
    rate, volume, per_kwh = pl.col("rate"), pl.col("volume"), pl.col("line").str.ends_with("energy")
    amount = pl.when(per_kwh).then(energy_gbp(rate, volume)).otherwise(capacity_gbp(rate, volume))
    return pl.concat([at_triad, on_energy, exported]).with_columns(
        volume_unit=pl.when(per_kwh).then(pl.lit("MWh")).otherwise(pl.lit("MW")),
        rate_unit=pl.when(per_kwh).then(pl.lit("p/kWh")).otherwise(pl.lit("£/kW")),
        gbp=pl.when((rate == 0) | (volume == 0)).then(0.0).otherwise(to_the_penny(amount)),
    )


def demand_charges(lines: pl.DataFrame, volumes: pl.DataFrame, triads: pl.DataFrame) -> pl.DataFrame:
    """Each party's lines added up by zone. A bill on incomplete data, or on indicative Triads, is provisional."""

    triads_final = not triads.is_empty() and PROVISIONAL not in triads["status"]
    unsure_triads = (pl.col("triad_periods") < PEAKS) | (not triads_final)
    unsure = pl.when(pl.col("volume_unit") == "MW").then(unsure_triads).otherwise(pl.col("coverage") < FULL_SHARE)
    return (
        lines.join(volumes, on=SERIES)
        .group_by("party_id", "demand_zone")
        .agg(
            locational_gbp=known_sum("gbp", pl.col("line") != EXPORT),
            embedded_export_gbp=known_sum("gbp", pl.col("line") == EXPORT),
            provisional=(unsure & pl.col("rate").ne_missing(0)).any(),
        )
    )
