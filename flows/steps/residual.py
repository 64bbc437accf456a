"""The demand residual, the revenue table, and monthly instalments."""

import polars as pl

from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import TODAYS_RULES_FROM
from tnuos.schemas.errors import MissingInputError, listing
from tnuos.transforms import published_rates
from tnuos.transforms import residual as rules
from tnuos.transforms.demand_tariffs import floored
from tnuos.transforms.instalments import instalments as monthly_bills
from tnuos.transforms.modifications import demand_rule
from tnuos.transforms.units import COMPLETE

# Each revenue component, and what would make it known.
_SUPPLIED_BY = {
    "generation_wider": "the inputs of generation tariffs, with wider_revenue_gbp in parameters or every station",
    "generation_local": "local_revenue_gbp in parameters or every station",
    "generation_adjustment": "generation_base_mw in parameters or every station",
    "demand_hh": "demand_locational and demand_bases",
    "demand_nhh": "demand_locational and demand_bases",
    "demand_non_final": "demand_locational and demand_bases",
    "embedded_export": "demand_bases and agic_gbp_per_kw",
}


def residual_tariffs(work: Workspace) -> None:
    if work.year < TODAYS_RULES_FROM:
        work.note("residual", f"There is no banded residual in {work.year}: it began in {TODAYS_RULES_FROM}.")
        return
    try:
        _worked_out(work)
    except MissingInputError as missing:
        published = published_rates.residual_tariffs(work.input("published_residual_tariffs"))
        if published.is_empty() or demand_rule(work.scenario) is not floored:
            raise
        if not work.has("revenue"):
            work.left_out("revenue", missing.supply)
        work.save("residual_tariffs", published)
        for basis in published["basis"].unique().sort():
            (work.note if "Final" in basis else work.warn)("residual", f"Residual tariffs are as {basis}.")


def _worked_out(work: Workspace) -> None:
    total = work.parameter("total_revenue_gbp")
    components = {name: gbp for name in _SUPPLIED_BY if (gbp := work.revenue.get(name)) is not None}
    if lacking := dict.fromkeys(supply for name, supply in _SUPPLIED_BY.items() if name not in components):
        raise MissingInputError(f"for {work.year}: {'; '.join(lacking)}")
    work.save("revenue", rules.revenue(total, components))
    tariffs = rules.residual_tariffs(work.need("residual_bands"), rules.residual_gbp(total, components), work.year)
    work.save("residual_tariffs", tariffs.with_columns(basis=pl.lit("residual_bands")))


def residual_charges(work: Workspace) -> None:
    if not work.has("residual_tariffs"):
        return
    listed = work.input("residual_sites").with_columns(basis=pl.lit("residual_sites"))
    sites = pl.concat([listed, _banded(work, listed)], how="diagonal")
    if sites.is_empty():
        raise MissingInputError(f"residual_sites for {work.year}, or sites")
    tariffs = work.result("residual_tariffs")
    if bands := listing(sites.join(tariffs, on="band", how="anti")["band"].unique().sort()):
        work.left_out(f"residual charges in band {bands}", f"those rows of residual_bands for {work.year}")
    work.save("residual_charges", rules.residual_charges(sites, tariffs))


def _banded(work: Workspace, listed: pl.DataFrame) -> pl.DataFrame:
    """The `sites` that `residual_sites` does not list. Consumption is measured only from a complete year."""
    measured = (
        work.result("demand_volumes")
        .group_by("party_id")
        .agg(measured_mwh=pl.when(pl.col("coverage").min() >= COMPLETE).then(pl.col("annual_mwh").sum()))
    )
    sites = work.input("sites").join(listed, on="party_id", how="anti").join(measured, on="party_id", how="left")
    sites = sites.with_columns(pl.col("annual_mwh").fill_null(pl.col("measured_mwh")))
    banded = rules.banded_sites(sites, work.input("band_thresholds"), work.year)
    if names := listing(banded.filter(pl.col("band").is_null())["party_id"].sort()):
        work.left_out(
            f"the residual charge of {names}",
            f"their capacity_kva or annual_mwh in sites, and band_thresholds for {work.year}",
        )
    if not banded.is_empty():
        work.assume(
            "residual", "A site is banded on this year's capacity or consumption; its network may use earlier ones."
        )
    return banded.drop_nulls("band")


def instalments(work: Workspace) -> None:
    generation = work.result("generation_charges").select(
        payer_id="station_id", charge=pl.lit("generation"), gbp="total_gbp"
    )
    locational = pl.col("locational_gbp") + pl.col("embedded_export_gbp")
    demand = pl.concat(
        [
            work.result("demand_charges").select("party_id", gbp=locational),
            work.result("residual_charges").select("party_id", gbp="residual_gbp"),
        ]
    ).select(payer_id="party_id", charge=pl.lit("demand"), gbp="gbp")
    known = pl.concat([generation, demand]).filter(pl.col("gbp").is_not_null().all().over("payer_id", "charge"))
    if not known.is_empty():
        annual = known.group_by("payer_id", "charge").agg(annual_gbp=pl.col("gbp").sum())
        work.save("instalments", monthly_bills(annual, work.input("billed"), work.year))
