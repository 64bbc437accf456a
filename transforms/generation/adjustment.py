"""The adjustment tariff, which keeps generation charges within €0 to €2.50 a MWh."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.rounding import TARIFF_DECIMALS
from tnuos.transforms.generation.fleet import ELEMENTS, Fleet, zone_elements
from tnuos.transforms.generation.limit import Limit, Setter
from tnuos.transforms.generation.wider import NO_CHARGES, WiderCharges, WiderRule, whole_station
from tnuos.transforms.locational import ANCHORED, MODEL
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


def settle(
    charges_at: Callable[[float], WiderCharges],
    tariff_for: Callable[[Totals], float],
    published: Mapping[str, float],
    reference: Mapping[str, float] | None = None,
) -> Settled:
    """Find the adjustment tariff that the charges it gives lead back to.

    The tariff decides which stations' tariffs are negative, that decides their chargeable capacity, and
    that moves the totals from which the tariff is set. It settles in two or three passes.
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
    limit: Limit | None  # None where the tariff was given.
    basis: str
    whole: bool  # Whether every station in the store is charged.
    known: bool  # Whether the national totals are known: published, or summed from a whole fleet.
    revenue_gbp: float  # At the unrounded tariff.
    wider_change_gbp: float  # Against the rule and tariffs that published totals assume.
    gap_gbp_per_kw: float  # In the tariff, to reach NESO's Final one. It is not in `revenue_gbp`.
    reference: Totals  # The stations' own, as published totals assume them.

    def working(self) -> dict[str, object]:
        """The row of `adjustment`."""
        totals = {**vars(self.settled.national), "adjustment_revenue_gbp": self.revenue_gbp} if self.known else {}
        return {
            "basis": self.basis,
            "wider_change_gbp": self.wider_change_gbp,
            "adjustment_gbp_per_kw": self.settled.tariff_gbp_per_kw,
            "gap_to_final": round(self.gap_gbp_per_kw, TARIFF_DECIMALS) or None,
            **(vars(self.limit) if self.limit else {}),
            **totals,
        }


def summed_local_gbp(local: pl.DataFrame | None) -> float:
    return 0.0 if local is None else float(local["local_gbp"].sum())


@dataclass(frozen=True)
class Unchanged:
    """The stations' own totals without a scenario's rows or a user's rule. Published totals assume these."""

    wider: Totals
    local_gbp: float
    pea_gbp: float
    given: frozenset[str]  # The parameters that the scenario's rows give. Those stand as they are.
    stations: frozenset[str]  # Those that are charged.

    @classmethod
    def of(
        cls, found: Adjusted | None, local: pl.DataFrame | None, pea_gbp: float | None, given: frozenset[str]
    ) -> "Unchanged":
        local_gbp = summed_local_gbp(local)
        stations = frozenset(found.settled.charges.stations["station_id"] if found else ())
        return cls(found.reference if found else Totals(0.0, 0.0), local_gbp, pea_gbp or 0.0, given, stations)

    def local_revenue_gbp(self, published: float, local: pl.DataFrame | None) -> float:
        return self._moved("local_revenue_gbp", published, summed_local_gbp(local) - self.local_gbp)

    def pre_existing_revenue_gbp(self, published: float, pea_gbp: float | None) -> float:
        return self._moved("pre_existing_revenue_gbp", published, (pea_gbp or 0.0) - self.pea_gbp)

    def _moved(self, name: str, published: float, own_change: float) -> float:
        """A published total moves by as much as the stations' own has."""
        return published if name in self.given else published + own_change


@dataclass(frozen=True)
class Charged:
    """The stations that a rule can charge, and their charges at any adjustment tariff."""

    fleet: Fleet
    at: Callable[[float], WiderCharges]
    changed: bool  # Whether the rule is not today's.
    whole: bool  # Whether there are stations, and every one that is due a bill is charged.

    @classmethod
    def of(cls, fleet: Fleet, rule: WiderRule, unregistered: int) -> "Charged":
        paying, changed = fleet.paying(), rule is not whole_station
        charges_at = rule(paying)
        paying = paying.only(charges_at(0.0).stations) if changed else paying
        return cls(paying, charges_at, changed, 0 < paying.stations.height == fleet.stations.height + unregistered)


def published_tariffs(used: pl.DataFrame | None, generation_locational: pl.DataFrame) -> pl.DataFrame:
    """The tariffs that published totals assume, where the model's are used in their place; otherwise no rows."""
    modelled = used is not None and used["basis"][0] in (MODEL, ANCHORED)
    return generation_locational if modelled else generation_locational.clear()


def adjusted(
    charged: Charged | None,
    reference_tariffs: pl.DataFrame,
    setter: Setter,
    published: Mapping[str, float],
    gap_gbp_per_kw: float = 0.0,
    unchanged: Unchanged | None = None,
) -> Adjusted:
    """The tariff as given, or adjustment revenue / generation base.

    Published totals assume today's rule and the published tariffs, so they move by as much as the stations' own do.
    """

    def tariff_for(totals: Totals) -> float:
        if not isinstance(setter.by, Limit):
            return setter.by
        revenue = setter.by.adjustment_revenue_gbp(totals.wider_revenue_gbp)
        return revenue / (totals.generation_base_mw * KW_PER_MW) + gap_gbp_per_kw if totals.generation_base_mw else 0.0

    limit = setter.by if isinstance(setter.by, Limit) else None
    gap_gbp_per_kw = gap_gbp_per_kw if limit else 0.0
    charges_at = charged.at if charged else lambda _: NO_CHARGES
    reference = None
    if unchanged:
        reference = {name: own for name, own in vars(unchanged.wider).items() if name not in unchanged.given}
    elif charged and (charged.changed or reference_tariffs.height):
        reference = vars(settle(whole_station(charged.fleet.on_tariffs(reference_tariffs)), tariff_for, published).own)
    settled = settle(charges_at, tariff_for, published, reference)
    assumed = Totals(**vars(settled.own) | (reference or {}))
    whole = charged is not None and charged.whole
    all_published = published.keys() == vars(settled.own).keys()
    if limit:
        basis = "published totals" if all_published else "summed from stations"
    else:
        basis = f"that of {setter.earlier_year}" if setter.earlier_year else setter.publication or "given"
    return Adjusted(
        settled,
        limit,
        basis,
        whole,
        whole or all_published,
        (tariff_for(settled.national) - gap_gbp_per_kw) * settled.national.generation_base_mw * KW_PER_MW,
        settled.own.wider_revenue_gbp - assumed.wider_revenue_gbp,
        gap_gbp_per_kw,
        assumed,
    )


def revenue_components(found: Adjusted | None, limit: Limit | None, wider_gbp: float | None) -> dict[str, float | None]:
    """Wider and adjustment revenue. The limit gives the second from the first, even where no tariff can be set."""
    if found and found.known:
        return {
            "generation_wider": found.settled.national.wider_revenue_gbp,
            "generation_adjustment": found.revenue_gbp,
        }
    adjustment = limit.adjustment_revenue_gbp(wider_gbp) if limit and wider_gbp is not None else None
    return {"generation_wider": wider_gbp, "generation_adjustment": adjustment}


def tariffs_moved_from_total(
    generation_locational: pl.DataFrame, parameters: pl.DataFrame, wider_gbp: float
) -> list[int]:
    """The zones whose tariffs are not those that a published wider revenue was worked out on."""
    total = parameters.filter(name="wider_revenue_gbp", value=wider_gbp).drop_nulls("source")
    if total.is_empty():
        return []
    year = total["charging_year"][0]
    published = built_in(INPUTS["generation_locational"]).filter(charging_year=year)
    if built_in(INPUTS["parameters"]).filter(charging_year=year, name="wider_revenue_gbp", value=wider_gbp).is_empty():
        moved = generation_locational.filter(pl.col("source").is_null())
    else:
        moved = zone_elements(generation_locational).join(published, on=["generation_zone", *ELEMENTS], how="anti")
    return moved["generation_zone"].sort().to_list()
