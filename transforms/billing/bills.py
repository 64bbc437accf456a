"""Bills: each payer's charges as lines, and the status that the findings give them.

A line has payer_id, charge, element and the `amount` that was worked out, which is null if none was. `rests_on` lists
what it rests on: its element, and any of the GROUNDS that findings can bear on. `zones` lists the zones, or
bands, whose tariffs it is charged at.
"""

import polars as pl

from tnuos.schemas.bills import LINE, PAYER, known_sum
from tnuos.schemas.findings import Findings, worst
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.vocabulary import COMPLETE, INCOMPLETE
from tnuos.transforms.demand.charges import EXPORT
from tnuos.transforms.statuses import BAND_NUMBER


def _lines(rows: pl.DataFrame, charge: str, element: str, amount: str, **grounds: pl.Expr) -> pl.DataFrame:
    """One element's bill lines. The first column of `rows` is the payer. It has `zones` if its tariffs are zonal."""
    rests_on = [pl.lit(element), *(pl.when(applies).then(pl.lit(name)) for name, applies in grounds.items())]
    return rows.with_columns(
        payer_id=pl.nth(0),
        charge=pl.lit(charge),
        element=pl.lit(element),
        amount=pl.col(amount).cast(pl.Float64),
        rests_on=pl.concat_list(rests_on).list.drop_nulls(),
        zones=pl.col("zones") if "zones" in rows.columns else pl.lit(None, pl.List(pl.Int32)),
    ).select(*LINE, "amount", "rests_on", "zones")


def generation_lines(
    liable: pl.DataFrame, charges: pl.DataFrame, local: pl.DataFrame, stations: pl.DataFrame
) -> pl.DataFrame:
    """The wider, local and short-term lines of every `liable` station.

    A station with no row in `charges` may still have known lines: a local charge needs no ALF, and an exempt station
    pays 0. An exempt station's lines rest on nothing, so no finding affects them.
    """
    amounts = ("wider_gbp", "local_gbp", "short_term_gbp")
    zones = stations.select("station_id", "exemption", zones=pl.concat_list("generation_zone"))
    rows = liable.join(zones, on="station_id", how="left").with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in amounts
    )
    exempt = stations.drop_nulls("exemption").with_columns(pl.lit(0.0).alias(name) for name in amounts)
    for known in (local, exempt, charges):
        rows = rows.update(known.select("station_id", *(set(amounts) & set(known.columns))), on="station_id")
    always = pl.lit(True)
    lines = [
        _lines(rows, "generation", "wider", "wider_gbp", adjustment=always),
        _lines(rows, "generation", "local", "local_gbp"),
        _lines(rows.filter("has_short_term"), "generation", "short_term", "short_term_gbp", adjustment=always),
    ]
    pays = ~pl.col("payer_id").is_in(exempt["station_id"].implode())
    return pl.concat(lines).with_columns(rests_on=pl.when(pays).then("rests_on").otherwise([]))


def zones_that_pay_nothing(tariffs: pl.DataFrame) -> pl.Series:
    rates = pl.col("hh_gbp_per_kw", "hh_p_per_kwh", "nhh_p_per_kwh")
    return tariffs.filter(pl.all_horizontal(rates == 0))["demand_zone"]


def locational_lines(
    parties: pl.DataFrame, charge_lines: pl.DataFrame, exportable: pl.DataFrame, free: pl.DataFrame
) -> pl.DataFrame:
    """A party with no charge lines has an unknown charge, unless it is `free`: all its zones have tariffs of 0.

    `exportable` lists the parties that Triad export would pay.
    """
    priced, per_kw, export = pl.col("rate").ne_missing(0), pl.col("volume_unit") == "MW", pl.col("line") == EXPORT
    converted = (pl.col("demand_class") == "hh") | (pl.col("line") == "all energy")

    def summed(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.group_by("party_id").agg(
            gbp=pl.when(pl.col("gbp").count() > 0).then(to_the_penny(pl.sum("gbp"))),
            triads=(priced & per_kw).any(),
            unknown=(priced & per_kw & pl.col("volume").is_null()).any(),
            energy=(priced & ~per_kw).any(),
            profiles=(priced & ~per_kw & converted).any(),
            zones=pl.col("demand_zone").unique(),
        )

    imports = parties.join(summed(charge_lines.filter(~export)), on="party_id", how="left")
    imports = imports.update(free.select("party_id", "zones", gbp=0.0), on="party_id")
    exports = summed(charge_lines.filter(export))
    unexported = exportable.join(exports, on="party_id", how="anti").with_columns(gbp=0.0)
    triads, unknown, energy, profiles = map(pl.col, ("triads", "unknown", "energy", "profiles"))
    at_triads = {"triads": triads, "triad_readings": triads, "unknown_triads": unknown}
    return pl.concat(
        [
            _lines(imports, "demand", "locational", "gbp", **at_triads, energy=energy, profiles=profiles),
            _lines(exports, "demand", "embedded_export", "gbp", **at_triads, export_rate=pl.col("gbp") != 0),
            _lines(unexported, "demand", "embedded_export", "gbp", triad_readings=pl.col("gbp") == 0),
        ]
    )


def residual_lines(liable: pl.DataFrame, charges: pl.DataFrame, *, from_revenue: bool) -> pl.DataFrame:
    """Each party's residual line. `liable` has its bands, and whether each was decided by its readings."""
    by_party = charges.group_by("party_id").agg(gbp=to_the_penny(pl.sum("residual_gbp")), zones=BAND_NUMBER)
    rows = liable.group_by("party_id").agg(pl.col("on_readings").any()).join(by_party, on="party_id", how="left")
    charged = pl.col("gbp").is_not_null()
    return _lines(
        rows, "demand", "residual", "gbp", consumption=charged & pl.col("on_readings"), revenue=charged & from_revenue
    )


def borne(lines: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """A row for each line and each finding that affects something the line rests on.

    `finding` is the finding's position in the list. A finding about a payer affects only that payer's lines, and one
    with no payer affects everyone's.
    """
    effects = pl.DataFrame(
        [
            (finding.payer_id, ground, finding.code.name, finding.code.status, zone, place)
            for place, finding in enumerate(findings)
            for ground in finding.bears_on
            for zone in (finding.zones if finding.zones and ground != "revenue" else [None])
        ],
        schema=dict.fromkeys(("payer_id", "rests_on", "code", "status"), pl.String)
        | {"zone": pl.Int32, "finding": pl.UInt32},
        orient="row",
    )
    grounds = lines.select(*LINE, "rests_on", "zones").explode("rests_on")
    own = grounds.join(effects, on=["payer_id", "rests_on"])
    shared = grounds.join(effects.filter(pl.col("payer_id").is_null()).drop("payer_id"), on="rests_on")
    in_zone = pl.col("zone").is_null() | pl.col("zones").list.contains(pl.col("zone")).fill_null(True)
    return pl.concat([own, shared]).filter(in_zone)[*LINE, "finding", "code", "status"].unique()


def with_statuses(lines: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    """A line has the worst status among the findings that mark it."""
    return lines.join(
        marks.group_by(LINE).agg(status=worst(pl.col("status")), codes=pl.col("code").unique()), on=LINE, how="left"
    ).with_columns(
        status=pl.col("status").fill_null(COMPLETE),
        gbp=pl.when(pl.col("status").ne_missing(INCOMPLETE)).then("amount"),
        known_gbp=pl.col("amount").fill_null(0.0),
        reasons=pl.col("codes").list.sort().list.join(", "),
    )


def bills(lines: pl.DataFrame) -> pl.DataFrame:
    codes = pl.col("reasons").str.split(", ").explode().drop_nulls().unique().sort()
    return lines.group_by(PAYER).agg(
        total_gbp=known_sum("gbp"),
        known_gbp=to_the_penny(pl.sum("known_gbp")),
        status=worst(pl.col("status")),
        reasons=pl.when(codes.len() > 0).then(codes.str.join(", ")),
    )
