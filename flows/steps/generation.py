"""Wider and local generation tariffs, and each station's charge."""

from dataclasses import replace

import polars as pl

from tnuos.flows.steps.adjustment import set_adjustment
from tnuos.flows.steps.fleet import classified_stations, fleet
from tnuos.flows.steps.locational import MODEL, locational
from tnuos.flows.steps.transport import split_local_charges
from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import TODAYS_RULES_FROM
from tnuos.schemas.errors import listing
from tnuos.transforms import wider
from tnuos.transforms.local import NONE_GIVEN, local_tariffs
from tnuos.transforms.modifications import wider_rule
from tnuos.transforms.units import as_published, to_the_penny

_PUBLISHED_LOCAL = ("local_circuit_tariffs", "local_substation_tariffs", "offshore_tariffs")


def generation_charges(work: Workspace) -> None:
    zones, basis = locational(work, "generation_locational")
    zones = zones.select("generation_zone", *(as_published(pl.col(name)).alias(name) for name in wider.ELEMENTS))
    stations = classified_stations(work)
    liable = stations.filter(pl.col("exemption").is_null())
    if not (unpriced := liable.join(zones, on="generation_zone", how="anti")).is_empty():
        work.left_out(
            f"the charge of {listing(unpriced['station_id'])}",
            f"generation_locational for zone {listing(unpriced['generation_zone'].unique().sort())} in {work.year}",
        )
    every, winter_peaks = fleet(work, liable.join(zones, on="generation_zone", how="left"))
    paying = replace(every, stations=every.stations.drop_nulls(["alf", *wider.ELEMENTS]))
    circuits, substations, offshore = map(work.input, _PUBLISHED_LOCAL)
    local = local_tariffs(every.stations, circuits, substations, offshore, work.result("model_local_circuits"))
    unregistered = work.input("tec")["station_id"].n_unique() - stations.height
    settled = set_adjustment(
        work,
        paying,
        float(local["local_gbp"].sum()),
        split_local_charges(work, local),
        all_charged=0 < paying.stations.height == liable.height + unregistered,
        modelled=basis == MODEL,
    )
    work.save("wider_tariffs", zones.with_columns(adjustment_gbp_per_kw=settled.tariff_gbp_per_kw, basis=pl.lit(basis)))
    work.save("example_tariffs", wider.example_tariffs(zones, settled.tariff_gbp_per_kw))
    if work.year < TODAYS_RULES_FROM:
        work.warn("generation", f"Generation is charged under today's rules, which may not be those of {work.year}.")
    if stations.is_empty():
        work.left_out("generation_charges", f"stations, units and tec for {work.year}")
        return

    charges = local.join(settled.charges.stations, on="station_id").with_columns(
        total_gbp=to_the_penny(pl.col("wider_gbp") + pl.col("local_gbp")),
        provisional=pl.col("provisional") | pl.col("local_provisional"),
    )
    work.save("generation_charges", charges)
    work.save("generation_charges", wider.exempt_charges(stations))
    for name, rows in settled.charges.workings.items():
        work.save(name, rows)
    by_unit = pl.col("station_id").is_in(work.result("unit_charges")["station_id"].implode())
    on_peaks = charges.filter(((pl.col("wider_gbp_per_kw") < 0) & ~by_unit) | (pl.col("local_gbp_per_kw") < 0))
    own_peaks = winter_peaks.join(on_peaks, on="station_id", how="semi")
    work.save("winter_peaks", own_peaks.join(work.result("winter_peaks"), on=["station_id", "spacing"], how="anti"))
    _report(work, charges)


def _report(work: Workspace, charges: pl.DataFrame) -> None:
    if names := listing(charges.filter(pl.col("local_basis") == NONE_GIVEN)["station_id"].sort()):
        work.warn("generation", f"Local charges are 0 for {names}: stations gives or names no local tariff for them.")
    onshore_only = ~pl.col("local_basis").str.contains("given|offshore")
    if names := listing(charges.filter(onshore_only, technology="offshore_wind")["station_id"].sort()):
        work.warn("generation", f"No offshore local charge is included for {names}: stations names no offshore_tariff.")
    if names := listing(charges.filter("provisional")["station_id"].sort()):
        work.warn(
            "generation",
            f"Charges are provisional for {names}: a negative tariff needs the metering of November to February "
            f"{work.year}, which is not all there. TEC stands in where there are no peaks.",
        )
    work.assume("generation", "The sign is tested on the wider tariff and on the local tariff separately.")
    if wider_rule(work.scenario) is not wider.whole_station and work.result("unit_charges").is_empty():
        work.note("cmp316", "No charged station has units of more than one technology, so none is charged by unit.")
    if work.result("unit_charges").height:
        work.assume(
            "cmp316", "In the negative-tariff pass each peak is capped at the station's TEC, and ALFs do not change."
        )
        work.assume(
            "cmp316",
            f"Peaks are ten clear {work.switch('cmp316_spacing')} days apart (cmp316_spacing), and under WACM1 metered "
            f"capacities apply by {work.switch('cmp316_negative')} (cmp316_negative).",
        )
