"""The terms of stations' charges, and the doubts about them."""

from dataclasses import replace

import polars as pl

from tnuos.schemas.findings import Findings
from tnuos.schemas.vocabulary import CARBON
from tnuos.transforms.generation import load_factors
from tnuos.transforms.generation.adjustment import Settled
from tnuos.transforms.generation.fleet import ELEMENTS, Fleet
from tnuos.transforms.generation.wider import WiderCharges, WiderRule, pays_peak
from tnuos.transforms.measures import KW_PER_MW
from tnuos.transforms.modifications.cmp316 import COMPONENTS
from tnuos.transforms.ranges import output as bounds
from tnuos.transforms.ranges.pricing import ALF, PEAKS, RECORD, doubt, only_terms, priced
from tnuos.transforms.ranges.spreads import spread, wider_spread

TermsAndDoubts = tuple[pl.DataFrame, pl.DataFrame]
_RATE, _VOLUME, _TEC_KW = pl.col("rate"), pl.col("volume"), pl.col("tec_mw") * KW_PER_MW
_PEAK_MOVES = {
    "volume_down": (pl.col("low_mw") * KW_PER_MW - _VOLUME).clip(upper_bound=0),
    "volume_up": (pl.col("high_mw") * KW_PER_MW - _VOLUME).clip(lower_bound=0),
}
_ON_PEAKS = pl.col("volume_if_positive").is_not_null()
_ANY_PEAK = {"volume_down": -_VOLUME * _ON_PEAKS, "volume_up": (_TEC_KW - _VOLUME) * _ON_PEAKS}


def _as_terms(stations: pl.DataFrame, element: str, rate: str) -> pl.DataFrame:
    """A positive tariff is paid on TEC, and a negative one on the winter's peaks."""
    return stations.with_columns(
        payer_id="station_id",
        element=pl.lit(element),
        term=pl.lit(""),
        rate=rate,
        volume=pl.coalesce("peak_mw", "tec_mw") * KW_PER_MW,
        volume_if_positive=_TEC_KW,
    )


def _rate_moves(ends: tuple[pl.Expr, pl.Expr], size: pl.Expr | float = 1.0) -> dict[str, pl.Expr]:
    moves = [end * size for end in ends]
    return {"rate_down": pl.min_horizontal(0, *moves), "rate_up": pl.max_horizontal(0, *moves)}


def wider_doubts(fleet: Fleet, rule: WiderRule, settled: Settled, units: pl.DataFrame) -> TermsAndDoubts:
    """The rule itself prices the least and the most output, so a modification's ALFs are bounded as today's are."""
    output = bounds.output_bounds(fleet, units)
    ends = [rule(_with_output(fleet, output, end))(settled.tariff_gbp_per_kw) for end in ("low_mwh", "high_mwh")]
    by_station = output.group_by("station_id").agg(pl.col("hard").all())
    read = fleet.output.group_by("station_id").agg(any_read=pl.sum("periods") > 0)
    stations = (
        fleet.stations.join(settled.charges.stations["station_id", "wider_gbp_per_kw", "wider_gbp"], "station_id")
        .join(bounds.peak_bounds(fleet), "station_id")
        .join(by_station.join(read, "station_id"), "station_id", "left")
        .join(fleet.generic_alfs.select("technology", generic="alf"), "technology", "left")
        .join(bounds.generic_share(fleet.output, fleet.winter.year), "station_id", "left")
    )
    terms = _as_terms(stations, "wider", "wider_gbp_per_kw")
    unit_charges = settled.charges.workings.get("unit_charges")
    doubts: list[pl.DataFrame] = []
    if unit_charges is not None and unit_charges.height:
        co_located, doubts = _by_unit(terms, [settled.charges, *ends], settled.tariff_gbp_per_kw)
        terms = terms.join(co_located, "station_id", "anti")
    else:
        co_located = terms.clear()
    whole = terms
    for name, charges in zip(("at_low", "at_high"), ends, strict=True):
        whole = whole.join(charges.stations.select("station_id", **{name: "wider_gbp_per_kw"}), "station_id")
    terms = pl.concat([terms, co_located])
    per_alf = pl.col("shared_gbp_per_kw") + pl.col("not_shared_gbp_per_kw") * (pl.col("tariff_class") == CARBON)
    # A record that cannot be trusted is as good as none: the ALF may be any real station's, and the peaks anything.
    alf = pl.col("alf")
    least, most = bounds.load_factors(alf, alf)
    most = pl.when(least.is_null()).then(pl.max_horizontal(alf, 1)).otherwise(most)
    any_alf = _rate_moves((least.fill_null(0) - alf, most - alf), per_alf)
    doubts += [
        doubt(terms, RECORD, **any_alf, **_ANY_PEAK),
        doubt(terms.filter("any_read"), "past TEC", **any_alf),
        doubt(whole, ALF, hard=pl.col("hard"), **_rate_moves((pl.col("at_low") - _RATE, pl.col("at_high") - _RATE))),
        doubt(whole, PEAKS, hard=True, **_PEAK_MOVES),
        doubt(terms.filter(~pl.col("any_read")), "past TEC", hard=True),
        doubt(terms, "generation_locational", **_rate_moves(wider_spread(fleet.winter.year))),
        doubt(terms, "adjustment", **_rate_moves(spread("adjustment"))),
        doubt(terms, "generic_alfs", **_rate_moves(spread("generic_alf"), per_alf * pl.col("share").fill_null(1))),
        doubt(terms, "station_alfs", **_rate_moves(spread("yearly_change", pl.col("technology")), per_alf)),
    ]
    return only_terms(terms), pl.concat(doubts)


def _with_output(fleet: Fleet, output: pl.DataFrame, mwh: str) -> Fleet:
    """A station whose ALF was given keeps it."""
    output = output.with_columns(output_mwh=mwh)[fleet.output.columns]
    owners = load_factors.station_owners(fleet.units, fleet.generic_alfs)
    years = load_factors.alf_years(load_factors.load_factors(output), owners)
    alfs = load_factors.alfs(years, owners).join(fleet.stations.drop_nulls("given_alf"), "station_id", "anti")
    return replace(fleet, output=output, stations=fleet.stations.update(alfs["station_id", "alf"], "station_id"))


def _by_unit(
    stations: pl.DataFrame, charges: list[WiderCharges], adjustment_gbp_per_kw: float
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The terms and doubts of stations that are charged unit by unit. `charges` are the run's, the least and the most.

    Each component rises or falls with every unit's ALF, so it is bounded on its own. Where the winter's peaks matter
    and are not all known, each element may be paid on anything from nothing to TEC.
    """
    units = pl.concat(end.workings["unit_charges"].with_columns(end=place) for place, end in enumerate(charges))
    sums = units.group_by("station_id", "end").agg(
        pl.sum(*COMPONENTS), pl.col("negative").any(), pl.max("alf"), at_peak=pays_peak().any()
    )
    ends = sums.group_by("station_id").agg(
        least=pl.sum_horizontal(pl.min(*COMPONENTS)),
        most=pl.sum_horizontal(pl.max(*COMPONENTS)),
        ever_negative=pl.col("negative").any(),
        always_negative=pl.col("negative").all(),
        most_alf=pl.max("alf"),
        at_peak=pl.col("at_peak").any(),
    )
    terms = stations.join(ends, "station_id").with_columns(
        rate=pl.col("wider_gbp") / _TEC_KW, volume=_TEC_KW, volume_if_positive=pl.lit(None, pl.Float64)
    )
    least, most = ((pl.col(name) / _TEC_KW).alias(name) for name in ("least", "most"))
    peak, shared, not_shared = map(pl.col, ELEMENTS)
    elements = [peak * pl.col("at_peak"), shared * pl.col("most_alf"), not_shared, pl.lit(adjustment_gbp_per_kw)]
    known = pl.col("always_negative") & (pl.col("winter_gap_periods") == 0) & pl.col("peak_mw").is_not_null()
    unknown = terms.filter("ever_negative", ~known)
    return terms[stations.columns], [
        doubt(terms, ALF, hard=pl.col("hard"), rate_down=least - _RATE, rate_up=most - _RATE),
        doubt(
            unknown,
            PEAKS,
            hard=True,
            rate_down=(pl.sum_horizontal(part.clip(upper_bound=0) for part in elements) - least).clip(upper_bound=0),
            rate_up=(pl.sum_horizontal(part.clip(lower_bound=0) for part in elements) - most).clip(lower_bound=0),
        ),
    ]


def local_doubts(fleet: Fleet, local_tariffs: pl.DataFrame) -> TermsAndDoubts:
    """Onshore circuit tariffs are modelled afresh each year, and the others only indexed."""
    terms = _as_terms(local_tariffs.join(bounds.peak_bounds(fleet), "station_id"), "local", "local_gbp_per_kw")
    circuit, indexed = spread("local_circuit"), spread("indexed")
    substation, listed = pl.col("local_substation_gbp_per_kw"), pl.col("local_circuit_gbp_per_kw") != 0
    of_table_c = (circuit[0] * listed + indexed[0] * substation, circuit[1] * listed + indexed[1] * substation)
    return only_terms(terms), pl.concat(
        [
            doubt(terms, PEAKS, hard=True, **_PEAK_MOVES),
            doubt(terms, RECORD, **_ANY_PEAK),
            doubt(terms, "local_circuit_tariffs", **_rate_moves(circuit)),
            doubt(terms, "local_substation_tariffs", **_rate_moves(indexed, substation)),
            doubt(terms, "offshore_tariffs", **_rate_moves(indexed, pl.col("offshore_gbp_per_kw"))),
            doubt(terms, "published_local_assets", **_rate_moves(of_table_c)),
        ]
    )


def doubt_gbp(
    terms: pl.DataFrame, doubts: pl.DataFrame, settled: Settled, findings: Findings, stations: pl.DataFrame
) -> pl.DataFrame:
    """How far each of these stations' wider charges could be out, on its own findings: `gbp`, and if that is `hard`.

    Where they give it no range, its whole charge is in doubt.
    """
    lines = settled.charges.stations.join(stations, "station_id", "semi").select(
        payer_id="station_id",
        charge=pl.lit("generation"),
        element=pl.lit("wider"),
        amount="wider_gbp",
        rests_on=pl.lit(["wider"]),
        zones=pl.lit(None, pl.List(pl.Int32)),
    )
    moves, marks, *_ = priced(lines, [finding for finding in findings if finding.payer_id], terms, doubts)
    soft = marks.filter(~pl.col("hard").fill_null(False))["payer_id"]
    return moves.select(
        gbp=pl.max_horizontal(-pl.col("down"), "up").fill_null(pl.col("amount").abs()),
        hard=~pl.col("payer_id").is_in(soft.implode()),
    )
