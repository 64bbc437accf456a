"""Locational demand tariffs and each party's bill."""

import polars as pl

from tnuos.flows.steps.demand_bases import demand_bases
from tnuos.flows.steps.locational import locational
from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import TODAYS_RULES_FROM
from tnuos.schemas.errors import InputError, MissingInputError, did_you_mean, listing
from tnuos.transforms import demand_charges as bills
from tnuos.transforms import demand_tariffs as rules
from tnuos.transforms import published_rates
from tnuos.transforms.modifications import demand_rule

_PUBLISHED = ("published_hh_tariffs", "published_nhh_tariffs")


def demand_tariffs(work: Workspace) -> None:
    """Worked out from the year's inputs or else, if no modification is asked of them, taken as published."""
    modified = demand_rule(work.scenario) is not rules.floored
    if work.year < TODAYS_RULES_FROM:
        why = (
            f"the floor and the banded residual began in {TODAYS_RULES_FROM}, "
            f"so {work.year} is billed only as published"
        )
        if modified or not _has_published(work):
            raise MissingInputError(f"{' and '.join(_PUBLISHED)}, and no demand modification: {why}")
        work.note("demand", f"HH and NHH tariffs include the residual, and Non-Final Demand is not told apart: {why}.")
        _as_published(work)
        return
    has_inputs = all(work.input(name).height for name in ("demand_locational", "demand_bases"))
    if has_inputs or modified or work.switch("locational") == "model" or not _has_published(work):
        _worked_out(work)
    else:
        _as_published(work)


def _has_published(work: Workspace) -> bool:
    return any(work.input(name).height for name in _PUBLISHED)


def _as_published(work: Workspace) -> None:
    hh, nhh = map(work.input, _PUBLISHED)
    tariffs = published_rates.demand_tariffs(hh, nhh, work.optional_parameter("agic_gbp_per_kw"))
    work.save("demand_tariffs", rules.published_form(tariffs))
    for basis in tariffs["basis"].unique().sort():
        (work.warn if "Draft" in basis or "Forecast" in basis else work.note)(
            "demand", f"Demand tariffs are as {basis}."
        )
    _report_unknown(work, hh_gbp_per_kw=_PUBLISHED[0], nhh_p_per_kwh=_PUBLISHED[1])


def _worked_out(work: Workspace) -> None:
    zones, basis = locational(work, "demand_locational")
    given = demand_bases(work, zones)
    bases = rules.charging_bases(zones, given)
    rule, agic = demand_rule(work.scenario), work.optional_parameter("agic_gbp_per_kw")
    tariffs = rules.demand_tariffs(bases, rule, agic)
    work.save("charging_bases", bases)
    work.save("demand_tariffs", rules.published_form(tariffs).with_columns(basis=pl.lit(basis)))
    _report_unknown(work, nhh_p_per_kwh="demand_bases")
    if unpriced := listing(given.join(zones, on="demand_zone", how="anti")["demand_zone"].sort()):
        work.left_out(f"demand tariffs in zone {unpriced}", f"their demand_locational for {work.year}")
    else:
        work.revenue |= rules.demand_revenue(tariffs)
    if rule is not rules.floored:
        for source in bases["basis"].drop_nulls().unique().sort():
            work.note("cmp440", f"Negative tariffs are converted on these bases: {source}.")
    if (shared := work.input("shared_gsps")).height:
        work.save(
            "shared_gsp_tariffs",
            rules.published_form(rules.demand_tariffs(rules.shared_gsp_bases(shared, bases), rule, agic)),
        )


def _report_unknown(work: Workspace, **suppliers: str) -> None:
    tariffs = work.result("demand_tariffs")
    for rate, supply in {**suppliers, "embedded_export_gbp_per_kw": "agic_gbp_per_kw in parameters"}.items():
        if zones := listing(tariffs.filter(pl.col(rate).is_null())["demand_zone"], most=14):
            work.left_out(f"{rate} in zone {zones}", f"{supply} for {work.year}")


def demand_charges(work: Workspace) -> None:
    if not (work.has("demand_volumes") and work.has("demand_tariffs")):
        return  # The step that left either out has said so.
    volumes = work.result("demand_volumes")
    lines = bills.demand_charge_lines(bills.with_rates(volumes, work.result("demand_tariffs"), _site_tariffs(work)))
    triads_final = work.has("triads") and work.result("triads")["basis"][0] != "indicative"
    work.save("demand_charge_lines", lines)
    work.save("demand_charges", bills.demand_charges(lines, volumes, triads_final=triads_final))
    if names := listing(lines.filter(pl.col("gbp").is_null())["party_id"].unique().sort()):
        work.warn(
            "demand", f"A charge is empty, not zero, for {names}: it needs a tariff or Triads that are not known."
        )
    no_base = work.result("charging_bases").filter(pl.col("nhh_triad_mw") == 0, rules.LOCATIONAL > 0)
    if zones := listing(
        volumes.filter(demand_class="nhh").join(no_base, on="demand_zone")["demand_zone"].unique().sort()
    ):
        work.warn("demand", f"NHH demand in zone {zones} pays nothing, because the bases give it no Triad demand.")


def _site_tariffs(work: Workspace) -> pl.DataFrame | None:
    sites = (
        work.input("sites")
        .drop_nulls("shared_gsp")
        .select("party_id", site_code=pl.col("shared_gsp").str.to_uppercase())
    )
    sites = sites.join(work.result("demand_volumes"), on="party_id", how="semi")
    if sites.is_empty():
        return None
    tariffs = work.result("shared_gsp_tariffs").with_columns(pl.col("site_code").str.to_uppercase())
    if tariffs.is_empty():
        work.warn("demand", f"{work.year} has no shared GSP tariffs, so {listing(sites['party_id'])} pay their zone's.")
        return None
    for party, code in sites.join(tariffs, on="site_code", how="anti").iter_rows():
        raise InputError(
            f"sites, party {party}, column shared_gsp: shared_gsps has no {code!r} in {work.year}."
            f"{did_you_mean(code, tariffs['site_code'])} Correct it, or leave it empty."
        )
    return sites.join(tariffs, on="site_code")
