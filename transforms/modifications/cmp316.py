"""CMP316: a station with separately metered units of more than one technology is charged unit by unit.

CAP is a unit's installed capacity, and MTEC = CAP / ΣCAP × TEC its share of the station's TEC.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.scenario import Modification
from tnuos.schemas.vocabulary import ESTIMATED, INTERCONNECTOR
from tnuos.transforms import peaks
from tnuos.transforms.generation import load_factors, wider
from tnuos.transforms.generation.capacity import tariff_class
from tnuos.transforms.generation.fleet import ELEMENTS, Fleet
from tnuos.transforms.generation.wider import WiderCharges, WiderRule
from tnuos.transforms.measures import KW_PER_MW, capacity_gbp
from tnuos.transforms.peaks import OWNER

CAP, TEC = pl.col("installed_capacity_mw"), pl.col("tec_mw")
COMPONENTS = ("peak_gbp", "shared_gbp", "not_shared_gbp", "adjustment_gbp")
_NEARLY_ALL = 0.95
NONE_CO_LOCATED = Code(
    "none_co_located",
    "cmp316",
    "No charged station has units of more than one technology, so none is charged by unit.",
    kind=NOTE,
)
DILUTED = Code(
    "mtec_diluted",
    "cmp316",
    "A unit has a smaller share of TEC, and less MTEC, than in the years behind its ALF. WACM1 then charges it for "
    "less than its output.",
)
BELOW_TEC = Code(
    "units_below_tec",
    "cmp316",
    "A co-located station's units come to less than its TEC, so each one's MTEC is above its installed capacity.",
    "If a unit is missing, add it to the table units.",
)
ALF_SHARED = Code(
    "station_alf_shared",
    "cmp316",
    "Its units have too little data for ALFs of their own, so the station's known ALF stands in for those of its main "
    "technology, and generic ALFs for the others.",
    "Ingest the units' metering and FPNs.",
    ESTIMATED,
    ("wider",),
)


def _station_sum(value: pl.Expr) -> pl.Expr:
    return value.sum().over("station_id")


def _share(part: pl.Expr) -> pl.Expr:
    """A unit's part of its station's total; 0 when the total is."""
    return pl.when(_station_sum(part) > 0).then(part / _station_sum(part)).otherwise(0.0)


def _part_of_given_alf() -> pl.Expr:
    """A station's known ALF was earned by the units of its main technology, which share it by installed capacity.

    It stands in for their missing years, in place of the generic ALF.
    """
    main = pl.col("technology") == pl.col("main_technology")
    return pl.when(main).then(pl.col("given_alf") * _share(main * CAP))


def _original_capacities(cap: pl.Expr, tec: pl.Expr) -> dict[str, pl.Expr]:
    """MTEC pays the whole wider tariff of the unit's class; MTECP and MTECN only restate that by element."""
    mtec = _share(cap) * tec
    return {"mtec_mw": mtec, "mtecp_mw": wider.pays_peak() * mtec, "mtecn_mw": wider.effective_alf() * mtec}


def _wacm1_capacities(cap: pl.Expr, tec: pl.Expr) -> dict[str, pl.Expr]:
    """MTECP = min(CAP / ΣCAP × TEC, CAP), over the units that pay the peak tariff.

    MTECN = CAP × EALF × min(TEC / Σ(CAP × EALF), 1).
    """
    at_peak, effective = wider.pays_peak() * cap, wider.effective_alf() * cap
    return {
        "mtec_mw": _share(cap) * tec,
        "mtecp_mw": pl.min_horizontal(_share(at_peak) * tec, at_peak),
        "mtecn_mw": pl.min_horizontal(_share(effective) * tec, effective),
    }


@dataclass(frozen=True)
class _Solution:
    capacities: Callable[[pl.Expr, pl.Expr], dict[str, pl.Expr]]
    denominator: str  # Of a unit's ALF: Σ 0.5 × the station's TEC (capacity_mwh), or × its own MTEC (mtec_mwh).
    generic_scale: pl.Expr
    given_scale: pl.Expr  # What a unit's part of its station's known ALF is multiplied by.
    one_tariff: bool  # Whether a unit pays one rounded tariff, as a station does, or four separate elements.

    def rule(self, cmp316_spacing: str, cmp316_negative: str, cmp316_trigger: str) -> WiderRule:
        """The step that takes the place of `generation_rule`."""
        return partial(self._charges, spacing=cmp316_spacing, negative=cmp316_negative, trigger=cmp316_trigger)

    def _charges(self, fleet: Fleet, spacing: str, negative: str, trigger: str) -> Callable[[float], WiderCharges]:
        years, every = self._with_alfs(fleet, _co_located(fleet))
        units = every.filter(pl.col("alf").is_not_null().all().over("station_id"))
        winter_peaks = fleet.winter.peaks(fleet.only(units).stations, spacing, of_units=True)
        units = _with_metered_capacities(units, peaks.peak_capacity(winter_peaks))
        others = wider.whole_station(replace(fleet, stations=fleet.stations.join(every, on="station_id", how="anti")))
        findings = _findings(every, spacing, negative, trigger) + (
            [] if self.one_tariff else _diluted(units, fleet.output)
        )
        by_element, any_element = (not self.one_tariff and switch == "element" for switch in (negative, trigger))
        by_unit = partial(self._unit_charges, units, by_element=by_element, any_element=any_element)
        return partial(_charges_at, by_unit, others, years, winter_peaks, findings)

    def _with_alfs(self, fleet: Fleet, units: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        owners = units.join(
            fleet.generic_alfs.select("technology", generic_alf="alf"),
            on="technology",
            how="left",
            maintain_order="left",
        ).with_columns(
            generic_alf=pl.coalesce(_part_of_given_alf() * self.given_scale, pl.col("generic_alf") * self.generic_scale)
        )
        output = fleet.output.join(owners, on=OWNER, how="semi").with_columns(capacity_mwh=self.denominator)
        years = load_factors.alf_years(load_factors.load_factors(output), owners)
        return years, load_factors.alfs(years, owners)

    def _unit_charges(
        self, units: pl.DataFrame, adjustment: float, *, by_element: bool, any_element: bool
    ) -> pl.DataFrame:
        """If any unit's charge first comes out negative, the station is worked again on its winter peaks.

        With `any_element`, so it is if a unit pays any locational element that is negative.
        """
        peak, shared, not_shared = map(pl.col, ELEMENTS)
        installed = self.capacities(CAP, TEC)
        first_pass = self._priced(units.with_columns(**installed, adjustment_mw=installed["mtec_mw"]), adjustment)
        element_negative = (wider.pays_peak() & (peak < 0)) | (shared < 0) | (not_shared < 0)
        negative = ((pl.col("wider_gbp") < 0) | (element_negative & any_element)).any().over("station_id")
        has_peaks = (
            (pl.col("unit_peak_mw").is_not_null() & pl.col("station_peak_mw").is_not_null()).all().over("station_id")
        )
        tested = first_pass.with_columns(first_pass_gbp="wider_gbp", negative=negative, metered=negative & has_peaks)

        metered = self.capacities(pl.col("unit_peak_mw"), pl.col("station_peak_mw"))
        tariffs = {"mtecp_mw": peak, "mtec_mw": shared, "mtecn_mw": not_shared, "adjustment_mw": pl.lit(adjustment)}
        second_pass = tested.with_columns(
            pl.when(pl.col("metered") & ((tariff < 0) | (not by_element)))
            .then(metered.get(capacity, metered["mtec_mw"]))
            .otherwise(capacity)
            .alias(capacity)
            for capacity, tariff in tariffs.items()
        )
        on_peaks = wider.ON_PEAKS + (", for the negative elements" if by_element else "")
        return self._priced(second_pass, adjustment).with_columns(
            ealf=wider.effective_alf(),
            capacity_basis=pl.when("metered")
            .then(pl.lit(on_peaks))
            .when("negative")
            .then(pl.lit(wider.AWAITING_PEAKS))
            .otherwise(pl.lit(wider.ON_TEC)),
            provisional=pl.col("negative") & ~(pl.col("metered") & pl.col("winter_complete")),
        )

    def _priced(self, units: pl.DataFrame, adjustment: float) -> pl.DataFrame:
        """MTECP × peak + MTEC × ALF × shared + MTECN × not shared + MTEC × adjustment."""
        peak, shared, not_shared = map(pl.col, ELEMENTS)
        parts = units.with_columns(
            peak_gbp=to_the_penny(capacity_gbp(peak, pl.col("mtecp_mw"))),
            shared_gbp=to_the_penny(capacity_gbp(shared, pl.col("mtec_mw") * pl.col("alf"))),
            not_shared_gbp=to_the_penny(capacity_gbp(not_shared, pl.col("mtecn_mw"))),
            adjustment_gbp=to_the_penny(capacity_gbp(pl.lit(adjustment), pl.col("adjustment_mw"))),
        )
        total = pl.sum_horizontal(COMPONENTS)
        if not self.one_tariff:
            return parts.with_columns(wider_gbp=to_the_penny(total))
        # Rounding the tariff moves the charge by a few pence, which the shared component takes up.
        charge = to_the_penny(capacity_gbp(wider.wider_gbp_per_kw(adjustment), pl.col("mtec_mw")))
        return parts.with_columns(wider_gbp=charge, shared_gbp=to_the_penny(pl.col("shared_gbp") + charge - total))


# A unit's ALF has the station's TEC as its denominator, and generic ALFs stand as they are.
original = _Solution(_original_capacities, "capacity_mwh", pl.lit(1.0), pl.lit(1.0), one_tariff=True)
# A unit's ALF has each period's own MTEC as its denominator, and a generic year counts as generic × CAP / MTEC.
wacm1 = _Solution(_wacm1_capacities, "mtec_mwh", _station_sum(CAP) / TEC, 1 / _share(CAP), one_tariff=False)


_SWITCHES = {
    "cmp316_spacing": ("business", "calendar"),
    "cmp316_negative": ("station", "element"),
    "cmp316_trigger": ("charge", "element"),
}
MODIFICATIONS = [
    Modification("cmp316-original", {"generation_rule": original.rule}, _SWITCHES),
    Modification("cmp316-wacm1", {"generation_rule": wacm1.rule}, _SWITCHES),
]


def _charges_at(
    of_units: Callable[[float], pl.DataFrame],
    of_others: Callable[[float], WiderCharges],
    alf_years: pl.DataFrame,
    winter_peaks: pl.DataFrame,
    findings: Findings,
    adjustment_gbp_per_kw: float,
) -> WiderCharges:
    by_unit = of_units(adjustment_gbp_per_kw)
    used_peaks = winter_peaks.join(by_unit.filter("metered"), on="station_id", how="semi")
    return WiderCharges(
        pl.concat([of_others(adjustment_gbp_per_kw).stations, _station_charges(by_unit)]),
        {"unit_charges": by_unit, "alf_years": alf_years, "winter_peaks": used_peaks},
        findings,
    )


def _findings(units: pl.DataFrame, spacing: str, negative: str, trigger: str) -> Findings:
    if units.is_empty():
        return [NONE_CO_LOCATED()]
    lacking = units.filter(pl.col("alf").is_null())
    unknown = pl.format("Its unit {} has no ALF, for want of a generic ALF for {}.", "bmu_id", "technology")
    short = units.with_columns(mw=_station_sum(CAP).round(1)).filter(pl.col("mw") < _NEARLY_ALL * TEC)
    said = "Its units come to {} MW of its {} MW of TEC. WACM1 scales its peak charge and generic ALFs down by that."
    findings = load_factors.NO_GENERIC.by_payer(lacking, "station_id", unknown)
    findings += BELOW_TEC.by_payer(short, "station_id", pl.format(said, "mw", "tec_mw"))
    findings += ALF_SHARED.each(
        units.drop_nulls("generic_alf").filter(_part_of_given_alf().is_not_null())["station_id"]
    )
    return findings + assumed(
        "cmp316",
        "In the negative-tariff pass each peak is capped at the station's TEC, and ALFs do not change.",
        f"Peaks are ten clear {spacing} days apart (cmp316_spacing), and under WACM1 metered capacities apply by "
        f"{negative} (cmp316_negative), once a unit's {trigger} is negative (cmp316_trigger).",
        "Under the Original, a short record is filled with the generic ALF as it stands.",
    )


def _diluted(units: pl.DataFrame, output: pl.DataFrame) -> Findings:
    """A finding for each unit whose MTEC has fallen since its ALF years, as when a battery joins and TEC stays put."""
    past = (
        output.filter(pl.col("periods") > 0)
        .group_by(OWNER)
        .agg(
            past_share=pl.sum("due_mtec_mwh") / pl.sum("due_tec_mwh"),
            past_mw=(pl.sum("due_mtec_mwh") / pl.sum("due") / PERIOD_HOURS).round(1),
        )
    )
    both = units.with_columns(share=_share(CAP), mw=(_share(CAP) * TEC).round(1)).join(past, on=OWNER)
    lower = both.filter(pl.col("mw") < pl.col("past_mw"), pl.col("share") < pl.col("past_share") - 1e-9)
    said = "{} has an MTEC of {} MW, against {} MW in its ALF years, so WACM1 charges it for less than its output."
    return DILUTED.by_payer(lower, "station_id", pl.format(said, "bmu_id", "mw", "past_mw"))


def _co_located(fleet: Fleet) -> pl.DataFrame:
    return (
        fleet.units.filter(pl.col("technology") != INTERCONNECTOR)
        .filter(pl.col("technology").n_unique().over("station_id") > 1)
        .join(
            fleet.stations.select(
                "station_id", "tec_mw", "winter_complete", "given_alf", *ELEMENTS, main_technology="technology"
            ),
            on="station_id",
        )
        .filter(TEC > 0)
        .with_columns(tariff_class=tariff_class(pl.col("technology")))
        .sort("station_id", "bmu_id")
    )


def _with_metered_capacities(units: pl.DataFrame, capacities: pl.DataFrame) -> pl.DataFrame:
    of_stations = capacities.filter(pl.col("bmu_id").is_null()).select("station_id", station_peak_mw="peak_mw")
    with_own = units.join(capacities.select(*OWNER, unit_peak_mw="peak_mw"), on=OWNER, how="left")
    return with_own.join(of_stations, on="station_id", how="left").sort("station_id", "bmu_id")


def _station_charges(unit_charges: pl.DataFrame) -> pl.DataFrame:
    """A co-located station has no ALF, class or tariff of its own: wider_gbp_per_kw is its charge over its capacity."""
    gbp, mw = pl.col("wider_gbp").sum(), pl.col("adjustment_mw").sum().round(9)
    return unit_charges.group_by("station_id", maintain_order=True).agg(
        alf=pl.lit(None, pl.Float64),
        tariff_class=pl.lit(None, pl.String),
        wider_gbp_per_kw=pl.when(mw > 0).then(gbp / mw / KW_PER_MW),
        chargeable_mw=mw,
        wider_gbp=to_the_penny(gbp),
        capacity_basis=pl.col("capacity_basis").first(),
        provisional=pl.col("provisional").any(),
        wider_negative=pl.col("negative").any(),
    )
