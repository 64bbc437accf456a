"""The adjustment tariff, which keeps generation charges within €0 to €2.50 a MWh."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.findings import Findings
from tnuos.schemas.origin import INGESTED, ORIGIN_COLUMNS, SCENARIO, Parameter
from tnuos.schemas.rounding import TARIFF_DECIMALS
from tnuos.transforms.generation.fleet import ELEMENTS, Fleet, zone_elements
from tnuos.transforms.generation.limit import Limit
from tnuos.transforms.generation.wider import NO_CHARGES, WiderCharges, WiderRule, whole_station
from tnuos.transforms.measures import KW_PER_MW

MOST_PASSES = 30


@dataclass(frozen=True)
class Totals:
    """Revenue from the locational elements of wider tariffs, and the capacity that pays the adjustment."""

    wider_revenue_gbp: float
    generation_base_mw: float

    @classmethod
    def of(cls, charges: WiderCharges, adjustment_gbp_per_kw: float) -> "Totals":
        base_mw = float(charges.stations["chargeable_mw"].sum())
        return cls(float(charges.stations["wider_gbp"].sum()) - adjustment_gbp_per_kw * base_mw * KW_PER_MW, base_mw)

    def national(self, published: Mapping[str, float], reference: Mapping[str, float] | None) -> "Totals":
        """Published totals where there are any, moved by as much as the stations' own have moved from `reference`."""
        moved_from = vars(self) | dict(reference or {})
        return Totals(
            **{
                name: published[name] + (own - moved_from[name]) if name in published else own
                for name, own in vars(self).items()
            }
        )


@dataclass(frozen=True)
class Settled:
    tariff_gbp_per_kw: float
    charges: WiderCharges
    own: Totals
    national: Totals
    converged: bool

    def by_station(self) -> pl.DataFrame:
        """What each station adds to the totals."""
        adjustment_gbp = self.tariff_gbp_per_kw * pl.col("chargeable_mw") * KW_PER_MW
        return self.charges.stations.select(
            "station_id", wider_revenue_gbp=pl.col("wider_gbp") - adjustment_gbp, generation_base_mw="chargeable_mw"
        )


def settle(
    charges_at: Callable[[float], WiderCharges],
    tariff_for: Callable[[Totals], float],
    published: Mapping[str, float],
    reference: Mapping[str, float] | None = None,
) -> Settled:
    """Find the adjustment tariff by iteration, until the charges at that tariff give the same tariff again.

    The tariff decides which stations' tariffs are negative, that decides their chargeable capacity, and that moves the
    totals from which the tariff is set. It settles in two or three passes.
    """
    tariff, passes = 0.0, 0
    while True:
        charges, passes = charges_at(tariff), passes + 1
        own = Totals.of(charges, tariff)
        national = own.national(published, reference)
        following = round(tariff_for(national), TARIFF_DECIMALS) + 0.0
        if following == tariff or passes == MOST_PASSES:
            return Settled(tariff, charges, own, national, abs(following - tariff) < 2 * 10**-TARIFF_DECIMALS)
        tariff = following


@dataclass(frozen=True)
class Adjusted:
    settled: Settled
    limit: Limit | None  # None where the tariff was not worked out.
    all_charged: bool  # Whether every station in the store is charged.
    totals_known: bool  # Whether the national totals are published, or summed from stations that are all charged.
    revenue_gbp: float  # At the unrounded tariff.
    wider_change_gbp: float  # Against the rule and tariffs that published totals assume.
    gap_gbp_per_kw: float  # Added to the tariff to match NESO's Final one. It is not in `revenue_gbp`.
    assumed: Settled  # The stations' charges that published totals assume.
    moved_by: frozenset[str]  # The stations whose charges differ from those, and so have moved a published total.

    def working(self) -> dict[str, object]:
        """The figures of the result `adjustment`."""
        totals = {**vars(self.settled.national), "adjustment_revenue_gbp": self.revenue_gbp}
        return {
            "wider_change_gbp": self.wider_change_gbp,
            "adjustment_gbp_per_kw": self.settled.tariff_gbp_per_kw,
            "gap_to_final": round(self.gap_gbp_per_kw, TARIFF_DECIMALS) or None,
            **(vars(self.limit) if self.limit else {}),
            **(totals if self.totals_known else {}),
        }


def stations_that_differ(now: pl.DataFrame, then: pl.DataFrame, **least: float) -> frozenset[str]:
    """The stations at which any of these columns has changed by more than its `least`. An absent station has 0."""
    both = now.select("station_id", *least).join(then.select("station_id", *least), "station_id", "full", coalesce=True)
    apart = ((pl.col(name) - pl.col(f"{name}_right")).abs() > size for name, size in least.items())
    return frozenset(both.fill_null(0.0).filter(pl.any_horizontal(False, *apart))["station_id"])


@dataclass(frozen=True)
class BaselineTotals:
    """The stations' charges without a scenario's rows or a user's rule. Published totals assume these."""

    wider: Settled
    local: pl.DataFrame  # Each station's local_gbp.
    pea_gbp: float
    fixed: frozenset[str]  # The parameters that the scenario's rows give. Those totals stand as they are.
    findings: Findings  # What was found about those charges.
    output: pl.DataFrame  # The `yearly_output` behind their ALFs.
    fleet: Fleet | None

    @property
    def stations(self) -> frozenset[str]:
        return frozenset(self.wider.charges.stations["station_id"])

    def local_revenue_gbp(self, published: float, local: pl.DataFrame) -> float:
        change = float(local["local_gbp"].sum()) - float(self.local["local_gbp"].sum())
        return self._moved("local_revenue_gbp", published, change)

    def pre_existing_revenue_gbp(self, published: float, pea_gbp: float | None) -> float:
        return self._moved("pre_existing_revenue_gbp", published, (pea_gbp or 0.0) - self.pea_gbp)

    def _moved(self, name: str, published: float, own_change: float) -> float:
        """A published total moves by as much as the stations' own has."""
        return published if name in self.fixed else published + own_change


NO_STATIONS = Settled(0.0, NO_CHARGES, Totals(0.0, 0.0), Totals(0.0, 0.0), converged=True)
_NOTICED = {"wider_revenue_gbp": 0.02, "generation_base_mw": 1e-6}  # More than rounding moves a station's part by.


@dataclass(frozen=True)
class Charged:
    """The stations that a rule can charge, and their charges at any adjustment tariff."""

    fleet: Fleet
    at: Callable[[float], WiderCharges]
    modified: bool  # Whether the rule is not today's.
    all_charged: bool  # Whether there are stations, and every one that is due a bill is charged.

    @classmethod
    def of(cls, fleet: Fleet, rule: WiderRule, unregistered: int, *, modified: bool) -> "Charged":
        paying = fleet.paying()
        charges_at = rule(paying)
        paying = paying.only(charges_at(0.0).stations) if modified else paying
        return cls(paying, charges_at, modified, 0 < paying.stations.height == fleet.stations.height + unregistered)


def adjusted(
    charged: Charged | None,
    reference_tariffs: pl.DataFrame,
    set_by: Limit | float,
    published: Mapping[str, float],
    gap_gbp_per_kw: float = 0.0,
    baseline: BaselineTotals | None = None,
) -> Adjusted:
    """The adjustment tariff: `set_by` itself, or else the limit's adjustment revenue over the generation base.

    Published totals assume today's rule and the published tariffs, so they move by as much as the stations' own do.
    `reference_tariffs` has those tariffs where the model's are used in their place, and otherwise no rows.
    """

    def tariff_for(totals: Totals) -> float:
        if not isinstance(set_by, Limit):
            return set_by
        revenue = set_by.adjustment_revenue_gbp(totals.wider_revenue_gbp)
        return revenue / (totals.generation_base_mw * KW_PER_MW) + gap_gbp_per_kw if totals.generation_base_mw else 0.0

    limit = set_by if isinstance(set_by, Limit) else None
    gap_gbp_per_kw = gap_gbp_per_kw if limit else 0.0
    assumed = baseline.wider if baseline else None
    if charged and not baseline and (charged.modified or reference_tariffs.height):
        assumed = settle(whole_station(charged.fleet.on_tariffs(reference_tariffs)), tariff_for, published)
    fixed = baseline.fixed if baseline else ()
    reference = {name: total for name, total in vars(assumed.own).items() if name not in fixed} if assumed else {}
    settled = settle(charged.at if charged else lambda _: NO_CHARGES, tariff_for, published, reference)
    moving = {name: _NOTICED[name] for name in reference if name in published}
    all_charged = charged is not None and charged.all_charged
    return Adjusted(
        settled,
        limit,
        all_charged,
        all_charged or published.keys() == vars(settled.own).keys(),
        (tariff_for(settled.national) - gap_gbp_per_kw) * settled.national.generation_base_mw * KW_PER_MW,
        settled.own.wider_revenue_gbp - reference.get("wider_revenue_gbp", settled.own.wider_revenue_gbp),
        gap_gbp_per_kw,
        assumed or settled,
        stations_that_differ(settled.by_station(), assumed.by_station(), **moving) if assumed else frozenset(),
    )


def revenue_components(
    adjusted: Adjusted | None, limit: Limit | None, wider_gbp: float | None
) -> dict[str, float | None]:
    """Wider and adjustment revenue. The limit gives the second from the first, even where no tariff can be set."""
    if adjusted and adjusted.totals_known:
        return {
            "generation_wider": adjusted.settled.national.wider_revenue_gbp,
            "generation_adjustment": adjusted.revenue_gbp,
        }
    adjustment = limit.adjustment_revenue_gbp(wider_gbp) if limit and wider_gbp is not None else None
    return {"generation_wider": wider_gbp, "generation_adjustment": adjustment}


def tariffs_moved_from_total(used: pl.DataFrame, generation_locational: pl.DataFrame, total: Parameter) -> list[int]:
    """The zones whose tariffs are not those that an edition's wider revenue was worked out on.

    A built-in total is tested against its year's built-in tariffs. Any other goes with the rows of its own edition.
    """
    years = built_in(INPUTS["parameters"]).filter(name=total.name, value=total.value)["charging_year"]
    if len(years):
        tariffs = built_in(INPUTS["generation_locational"]).filter(charging_year=years[0])
        moved = zone_elements(used).join(tariffs, on=["generation_zone", *ELEMENTS], how="anti")
    elif total.origin.stage or total.origin.from_year:
        edition = dict(zip(ORIGIN_COLUMNS, astuple(total.origin), strict=True))
        moved = generation_locational.filter(
            pl.col("origin").is_in([*INGESTED, SCENARIO]),
            pl.any_horizontal(pl.col(name).ne_missing(value) for name, value in edition.items()),
        )
    else:
        return []
    return moved["generation_zone"].sort().to_list()
