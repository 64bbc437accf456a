"""The one way in which a doubt becomes pounds.

A line of a bill is a sum of terms, and a term is a rate times a volume. A doubt says how far each of the two may be
out. A line's range takes all of its doubts at their worst together, and a doubt's stake takes that one alone.
"""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from tnuos.schemas.bills import PAYER, known_sum
from tnuos.schemas.catalogue import BETWEEN_STEPS
from tnuos.schemas.findings import Finding, Findings
from tnuos.schemas.origin import FORECAST
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.vocabulary import ADJUSTMENT_PARAMETERS, AGIC, COMPLETE
from tnuos.transforms.billing.bills import borne

LINE = ["payer_id", "element"]
TERM = [*LINE, "term"]
MOVES = ("rate_down", "rate_up", "volume_down", "volume_up")
ALF, PEAKS, OTHERS, RECORD = "alf", "winter peaks", "other stations", "whole record"
LOCAL_TABLES = ("local_circuit_tariffs", "local_substation_tariffs", "offshore_tariffs", "published_local_assets")
PUBLICATIONS = ("published_hh_tariffs", "published_nhh_tariffs", "published_residual_tariffs")
# The doubt that each code stands for. A finding with any other code leaves its bill with no range.
DOUBTS = {
    "alf_metering_gap": ALF,
    "alf_fpn_gap": ALF,
    "alf_years_projected": ALF,
    "station_alf_shared": RECORD,
    "alf_tec_assumed": "past TEC",
    "alf_tec_without_units": RECORD,
    "alf_output_without_tec": RECORD,
    "reading_unlikely": RECORD,
    "reading_impossible": RECORD,
    "winter_not_over": PEAKS,
    "winter_metering_gap": PEAKS,
    "totals_moved_by_estimate": OTHERS,
    "totals_moved_by_provisional": OTHERS,
    "demand_gap": "unread energy",
    "triad_reading_missing": "unread Triads",
    "triads_indicative": "other Triads",
    "station_import_gap": "other Triads",
    "station_import_estimated": "other Triads",
    "year_estimated": "rest of the year",
}
_OUR_FORECASTS = {name: name for name in ("generation_locational", "generic_alfs", "station_alfs", AGIC, *LOCAL_TABLES)}
_OUR_FORECASTS |= dict.fromkeys(ADJUSTMENT_PARAMETERS, "adjustment")
_ROUNDING_GBP = 1.0


def doubt_of(finding: Finding) -> str | None:
    """The name of the doubt that a finding raises, or None if it cannot be priced.

    A figure's origin can be priced only where errors have been measured: for this project's forecasts, and for NESO's
    Forecast and Draft demand tariffs.
    """
    origin = finding.origin
    if origin is None or not finding.code.status:
        return DOUBTS.get(finding.code.name)
    if origin.kind == FORECAST:
        return _OUR_FORECASTS.get(finding.figure or "")
    return f"{finding.figure} {origin.stage}" if finding.figure in PUBLICATIONS and not origin.from_year else None


def doubt(terms: pl.DataFrame, name: str | pl.Expr, *, hard: pl.Expr | bool = False, **moves: pl.Expr) -> pl.DataFrame:
    """Rows of a doubt about these terms. A move that is not given is 0, and one that is null is not known."""
    figures = (moves.get(move, pl.lit(0.0)).cast(pl.Float64).alias(move) for move in MOVES)
    named = terms.with_columns(*figures, doubt=pl.lit(name) if isinstance(name, str) else name, hard=hard)
    return named[BETWEEN_STEPS["station_doubts"].dtypes.names()]


def only_terms(terms: pl.DataFrame) -> pl.DataFrame:
    return terms[BETWEEN_STEPS["station_terms"].dtypes.names()]


def moves_gbp(terms: pl.DataFrame, doubts: pl.DataFrame, *by: str) -> pl.DataFrame:
    """How far the doubts could take each group's amount `down` and `up`. Both are null if any move is not known."""
    known = pl.all_horizontal(pl.col(MOVES).is_not_null()).all()
    together = doubts.group_by(*{*TERM, *by}).agg(pl.sum(*MOVES), pl.col("hard").all(), known=known)
    rate, volume = pl.col("rate"), pl.col("volume")

    def amount(at_rate: pl.Expr, at_volume: pl.Expr) -> pl.Expr:
        return at_rate * pl.when(at_rate >= 0).then(pl.coalesce("volume_if_positive", at_volume)).otherwise(at_volume)

    corners = [
        amount(rate + pl.col(f"rate_{this}"), volume + pl.col(f"volume_{that}")) - amount(rate, volume)
        for this in ("down", "up")
        for that in ("down", "up")
    ]
    priced = pl.when((pl.col("known") & rate.is_not_null() & volume.is_not_null()).all())
    return (
        together.join(terms, TERM)
        .group_by(by)
        .agg(
            pl.col("hard").all(),
            down=priced.then(((pl.min_horizontal(0, *corners).sum() * 100).round(4).floor()) / 100),
            up=priced.then(((pl.max_horizontal(0, *corners).sum() * 100).round(4).ceil()) / 100),
        )
    )


class Priced(NamedTuple):
    line_moves: pl.DataFrame  # How far `down` and `up` each line's `amount` could be. Null where that is not known.
    line_marks: pl.DataFrame  # The code and status of each finding that could move each line.
    at_stake: Mapping[Finding, float]
    bill_doubts: pl.DataFrame


def priced(lines: pl.DataFrame, findings: Findings, terms: pl.DataFrame, doubts: pl.DataFrame) -> Priced:
    """Price each finding's doubt, and each line's range. A finding affects a line unless hard bounds rule that out."""
    marking = [finding for finding in findings if finding.code.status]
    about = pl.DataFrame(
        [(doubt_of(finding), finding.payer_id, finding.message) for finding in marking],
        dict.fromkeys(("doubt", "about", "message"), pl.String),
        orient="row",
    )
    cited = borne(lines, marking).join(about.with_row_index("finding"), "finding")
    terms = _giving_their_lines(terms, lines)
    stake = pl.max_horizontal(-pl.col("down"), "up").alias("stake")
    alone = moves_gbp(terms, doubts.join(cited, [*LINE, "doubt"], "semi"), *LINE, "doubt")
    cited = cited.join(alone.with_columns(stake), [*LINE, "doubt"], "left")
    bounded = pl.col("hard") & (pl.col("element") != "embedded_export")  # Unread export is only assumed to be none.
    marks = cited.filter(~(bounded & (pl.col("stake") == 0)).fill_null(False))
    # Any doubt may turn a wider tariff negative, and the winter's peaks then matter though no finding says so.
    moving = pl.concat([marks[*LINE, "doubt"], marks.select(*LINE, doubt=pl.lit(PEAKS))])
    together = moves_gbp(terms, doubts.join(moving, [*LINE, "doubt"], "semi"), *LINE)
    unpriced = marks.filter(pl.col("stake").is_null())
    line_moves = pl.concat(
        [
            lines.join(together.join(unpriced, LINE, "anti"), LINE, "left").join(marks, LINE, "semi"),
            lines.join(marks, LINE, "anti").with_columns(down=0.0, up=0.0),
        ],
        how="diagonal",
    )
    return Priced(
        line_moves[*PAYER, "element", "amount", "down", "up"], marks, _stakes(cited, marking), _by_bill(marks)
    )


def _giving_their_lines(terms: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Only the terms that add up to their line's amount. They do not if a user's rule has changed the line."""
    volume = pl.when(pl.col("rate") >= 0).then(pl.coalesce("volume_if_positive", "volume")).otherwise("volume")
    sums = terms.group_by(LINE).agg(gbp=(pl.col("rate") * volume).sum()).join(lines, LINE)
    return terms.join(sums.filter((pl.col("gbp") - pl.col("amount")).abs() < _ROUNDING_GBP), LINE, "semi")


def _stakes(cited: pl.DataFrame, findings: Findings) -> dict[Finding, float]:
    """Findings of one doubt about one payer share a stake. One about the whole run adds up its payers' stakes."""
    of_payer = pl.col("about").is_not_null()
    known = cited.filter(pl.col("stake").is_not_null() | of_payer)
    totals = (
        known.unique([*LINE, "doubt", "about"]).group_by("doubt", "about").agg(known_sum("stake")).drop_nulls("stake")
    )
    stakes = known.unique("finding").drop("stake").join(totals, ["doubt", "about"], nulls_equal=True)
    return {findings[place]: stake for place, stake in stakes["finding", "stake"].iter_rows()}


def _by_bill(marks: pl.DataFrame) -> pl.DataFrame:
    stakes = marks.unique([*LINE, "doubt"]).group_by(*PAYER, "doubt").agg(known_sum("stake"), pl.col("hard").all())
    said = marks[*PAYER, "code", "message", "doubt"].unique().join(stakes, [*PAYER, "doubt"], "left")
    return said.with_columns(at_stake_gbp="stake", hard=pl.when(pl.col("stake").is_not_null()).then("hard")).sort(
        pl.all()
    )


def with_ranges(bills: pl.DataFrame, line_moves: pl.DataFrame) -> pl.DataFrame:
    """A bill that a user's rule has changed has a range only if it is complete."""
    known = pl.col("down").null_count() == 0
    moves = line_moves.group_by(PAYER).agg(pl.sum("amount", "down", "up"), known=known)
    total, sure = pl.col("total_gbp"), pl.col("status") == COMPLETE
    ranged = pl.col("known") & ((total - pl.col("amount")).abs() < 0.005)
    return bills.join(moves, PAYER, "left", maintain_order="left").with_columns(
        pl.when(sure).then(total).when(ranged).then(to_the_penny(total + pl.col(move))).alias(name)
        for name, move in (("low_gbp", "down"), ("high_gbp", "up"))
    )
