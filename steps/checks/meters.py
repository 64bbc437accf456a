"""What is in doubt about a site's meters: their zones, losses and hourly readings, and those with no readings."""

from typing import Annotated

import polars as pl

from tnuos.engine.declaring import EVERY_YEAR, OptionalFiles, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import DEMAND_ZONE_OF_GROUP, ESTIMATED
from tnuos.transforms.demand import meters as rules
from tnuos.transforms.demand import sites as site_rules
from tnuos.transforms.demand.supplies import party_spans, successors

_LOCATIONAL = ("locational", "embedded_export")
ZONE_DISPUTED = Code(
    "zone_disputed",
    "demand",
    "A meter's site, its readings, its MPAN and the site's other meters do not all give one zone.",
    "Correct the site's demand_zone or the meter's row in meters, or ingest the readings again with --replace.",
    ESTIMATED,
    _LOCATIONAL,
)
TWO_ZONES = Code(
    "site_in_two_zones",
    "demand",
    "A single site or meter has demand in two zones at once, and both are billed.",
    "Ingest the right file again with --replace.",
    ESTIMATED,
    (*_LOCATIONAL, "consumption"),
)
TWICE = Code(
    "site_read_twice",
    "demand",
    "The site has readings under its own id and under its meters' at once. They are added up.",
    "If they are the same readings, take one set out with `tnuos remove gsp_demand --id`. If not, list the site's "
    "own id in meters too.",
    ESTIMATED,
    (*_LOCATIONAL, "consumption"),
)
NO_FACTOR = Code(
    "line_loss_factor_missing",
    "demand",
    "The site has meter readings and no line loss factor. 1 stands in, which understates its volumes.",
    "Give its line_loss_factor in sites, from its distribution network's charging statement.",
    ESTIMATED,
    _LOCATIONAL,
)
FACTOR_UNUSED = Code(
    "line_loss_factor_unused",
    "demand",
    "The site's line loss factor is not used, because it is connected to the transmission system.",
    "Leave it empty, or correct the site's voltage.",
)
AT_GROUP = Code(
    "demand_at_gsp_group",
    "demand",
    "The site has no line loss factor, and its rows of gsp_demand are taken to include the losses already.",
    kind=NOTE,
)
HOURS_SPLIT = Code(
    "triad_hour_split",
    "demand",
    "The party's reading in a Triad is half of an hourly one.",
    "Ingest half-hourly readings of the Triad days, with --replace.",
    ESTIMATED,
    ("triad_readings",),
)
CLASS_BY_DEFAULT = Code(
    "demand_class_assumed",
    "demand",
    "A small or domestic site pays at the Triads only by default. Most such meters pay on 4-7pm energy.",
    "Give its meter's connection_type or measurement_class in meters.",
    ESTIMATED,
    ("triads",),
)
CLASS_DISPUTED = Code(
    "demand_class_disputed",
    "demand",
    "A meter's connection type and its measurement class differ on how it pays. The connection type is used.",
    "If the meter had not moved to market-wide half-hourly settlement, leave its connection_type empty.",
    ESTIMATED,
    ("triads", "energy"),
)
CLASS_OVERRULED = Code(
    "demand_class_overruled",
    "demand",
    "A meter's readings were loaded as one class of demand, and its row in meters gives the other, which is used.",
    kind=NOTE,
)
REPLACED = Code(
    "meter_replaced",
    "demand",
    "A meter starts after another stops, and is taken to replace it.",
    "Give each meter's connected_from and connected_to in the table meters. If both ran on, ingest the rest.",
)
UNREAD = Code(
    "meter_unread",
    "demand",
    "One of the party's meters has no readings in the year. It counts as 0.",
    "Ingest its readings, or give its connected_from and connected_to in meters.",
    ESTIMATED,
    (*_LOCATIONAL, "consumption"),
)


@step
def meter_checks(
    demand_spans: Rows,
    meters: OptionalRows,
    sites: OptionalRows,
    loaded_as_meter: OptionalRows,
    bm_units: OptionalRows,
    split_hours: OptionalRows,
    triads: OptionalRows,
) -> tuple[None, Findings]:
    if demand_spans.is_empty():
        return None, []
    series = demand_spans.sort("first_slot").unique(["meter_id", "supply"], keep="first", maintain_order=True)
    chains = series.group_by("party_id", "supply").agg(ids=pl.col("meter_id").str.join(", then "), meters=pl.len())
    of_sites = sites.select(
        "party_id", site_rules.site_row(), "voltage", "capacity_kva", "band", given="line_loss_factor"
    )
    by_row = demand_spans.unique([*rules.LOADED, "site_row"]).join(of_sites, ["party_id", "site_row"], "left")
    return None, [
        *_zones(demand_spans, meters, sites),
        *_read_twice(demand_spans.join(meters.filter(pl.col("meter_id") == pl.col("party_id")), "party_id", "anti")),
        *_losses(by_row, meters, loaded_as_meter, bm_units),
        *_classes(by_row, loaded_as_meter),
        *_split_triads(series, split_hours.join(triads, on="settlement_date", how="semi")),
        *REPLACED.by_payer(chains.filter(pl.col("meters") > 1), "party_id", pl.format("One supply is {}.", "ids")),
    ]


@step
def unread_meters(demand_spans: Rows, meters: OptionalRows, year: ChargingYear) -> Rows | None:
    """The listed meters with no readings, of parties that have some."""
    unread = site_rules.connected(meters, year).join(demand_spans, on="meter_id", how="anti")
    unread = unread.join(demand_spans, on="party_id", how="semi")
    return unread if unread.height else None


@step
def unread_meter_findings(
    unread_meters: Rows,
    demand_spans: Rows,
    gsp_demand: Annotated[OptionalFiles, EVERY_YEAR],
    meters: OptionalRows,
    flagged_sites: Rows,
    demand_slots: Rows,
    estimated_series: OptionalRows,
) -> tuple[None, Findings]:
    """Findings for the listed meters with no readings.

    Other years may show that a meter came before or after one that the year does have.
    """
    history = party_spans(gsp_demand.spans(), demand_slots, meters, flagged_sites)
    known = [demand_spans, estimated_series]
    read = history.join(pl.concat(rows.select("meter_id") for rows in known), on="meter_id", how="semi")
    unread = unread_meters.join(history.join(read, on="supply", how="semi"), on="meter_id", how="anti")
    estimated = successors(history, meters).join(estimated_series, "meter_id", "semi")
    unread = unread.join(estimated, left_on="meter_id", right_on="successor", how="anti")
    return None, UNREAD.by_payer(unread, "party_id", pl.format("Meter {} has no readings in the year.", "meter_id"))


def _zones(spans: Rows, meters: Rows, sites: Rows) -> Findings:
    single = pl.concat([meters.select(party_id="meter_id"), sites.select("party_id")])
    loaded = spans.with_columns(party_id="meter_id", gsp_group="loaded_group")
    doubled = site_rules.at_once(loaded.join(single, on="party_id", how="semi")).filter(pl.col("zones") > 1)
    doubled = doubled.rename({"party_id": "meter_id"}).join(spans.select("meter_id", "party_id").unique(), "meter_id")

    def zone(column: str, words: str) -> pl.Expr:
        number = pl.col(column).replace_strict(DEMAND_ZONE_OF_GROUP, default=None, return_dtype=pl.Int32)
        return pl.format(words, number)

    said = pl.concat_str(
        zone("site_group", "its site is in zone {}"),
        pl.when(pl.col("loaded_group").ne_missing(pl.col("mpan_group"))).then(
            zone("loaded_group", "its readings are stored under zone {}")
        ),
        zone("mpan_group", "its MPAN is of zone {}"),
        separator=", ",
        ignore_nulls=True,
    )
    message = pl.format("Meter {} is billed in zone {}: {}.", "meter_id", zone("gsp_group", "{}"), said)
    return [
        *TWO_ZONES.by_payer(doubled, "party_id", pl.format("It has {} at once, and both are billed.", "series")),
        *ZONE_DISPUTED.by_payer(rules.zone_disputes(spans, sites), "party_id", message),
    ]


def _split_triads(series: Rows, split: Rows) -> Findings:
    return HOURS_SPLIT.each(series.join(split, left_on="meter_id", right_on="party_id", how="semi")["party_id"])


def _read_twice(spans: Rows) -> Findings:
    own = pl.col("meter_id") == pl.col("party_id")
    mixed = spans.filter(own.any().over("party_id"), ~own.all().over("party_id"))
    return TWICE.each(mixed.filter(pl.n_unique("supply").over("party_id") > 1)["party_id"])


def _losses(series: Rows, meters: Rows, exported: Rows, bm_units: Rows) -> Findings:
    """A BM Unit's volumes include losses already, and so do a supplier's own series unless they are MPANs."""
    name = pl.col("meter_id")
    listed = name.is_in(meters["meter_id"].implode()) & (pl.col("is_site") | name.str.contains(r"\d{13}$"))
    of_unit = rules.is_bm_unit(name) | name.str.to_uppercase().is_in(bm_units["bmu_id"].str.to_uppercase().implode())
    at_meter = (listed | name.is_in(exported["party_id"].implode())) & ~of_unit
    series = series.with_columns(read=at_meter.any().over("party_id"))
    factor, distributed = pl.col("given"), pl.col("voltage").ne_missing("transmission")
    findings = [
        *NO_FACTOR.each(series.filter(distributed, factor.is_null(), "read")["party_id"]),
        *AT_GROUP.each(series.filter(distributed, factor.is_null(), "is_site", read=False)["party_id"]),
        *FACTOR_UNUSED.each(series.filter(~distributed, factor != 1)["party_id"]),
    ]
    if series.filter(distributed, factor != 1).height:
        findings += assumed("demand", "Charged volumes are the meter's times one line loss factor. The band's are not.")
    return findings


def _classes(series: Rows, exported: Rows) -> Findings:
    """A site is small if it is at low voltage and has no agreed capacity."""
    by_connection, by_measurement = rules.class_by_connection(), rules.class_by_measurement()
    unstated = exported.filter(pl.col("class_stated").ne_missing(True))["party_id"]
    by_default = pl.col("meter_id").is_in(unstated.implode()) & (pl.col("loaded_class") == "hh")
    no_capacity = (pl.col("capacity_kva").fill_null(0) == 0) & ~pl.col("band").str.contains(r"^LV\d").fill_null(False)
    small = pl.col("domestic") | ((pl.col("voltage") == "lv") & no_capacity)
    unclassed = series.filter(small, by_default, pl.coalesce(by_connection, by_measurement).is_null())
    pays = pl.when(demand_class="hh").then(pl.lit("at the Triads")).otherwise(pl.lit("on 4-7pm energy"))
    said = pl.format("Meter {} pays {}.", "meter_id", pays)
    return [
        *CLASS_BY_DEFAULT.by_payer(
            unclassed, "party_id", pl.format("Meter {} pays at the Triads only by default.", "meter_id")
        ),
        *CLASS_DISPUTED.by_payer(
            series.filter(by_connection != by_measurement), "party_id", said + " Its measurement class says otherwise."
        ),
        *CLASS_OVERRULED.by_payer(
            series.filter(~by_default, pl.col("demand_class") != pl.col("loaded_class")),
            "party_id",
            said + " Its readings were loaded as the other class.",
        ),
    ]
