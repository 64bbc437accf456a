"""The transport model's inputs and results."""

import dataframely as dy
import polars as pl

from tnuos.schemas import columns as c
from tnuos.schemas.by_year import ByYear
from tnuos.schemas.tables import Kind, table
from tnuos.schemas.vocabulary import TECHNOLOGIES

CIRCUIT_KINDS = (
    *(f"{build}_{voltage}" for build in ("ohl", "cable") for voltage in ("400", "275", "132", "132_north")),
    *(f"local_132_{size}_{count}" for size in ("small", "large") for count in ("single", "double")),
)


def _node(**options: object) -> dy.String:
    return c.identifier("node", "a node, whose first four characters are its site", key=True, **options)


@table(Kind.BY_YEAR)
class Nodes(ByYear):
    """The network's nodes, and the peak demand at each."""

    node = _node()
    demand_mw = c.number("MW; negative for a node that exports")
    generation_zone = c.generation_zone(optional=True)
    demand_zone = c.demand_zone(optional=True)
    mits = c.flag("true for a MITS node; if absent, it is worked out", optional=True)
    local_security_factor = c.positive("a factor for this node's local circuits, in place of the rule's", optional=True)
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class Circuits(ByYear):
    """Lines, cables and transformers."""

    node_1 = _node()
    node_2 = _node(check={"is the same as node_1": lambda node: node != pl.col("node_1")})
    code = c.text("a code that tells parallel circuits apart", key=True)
    reactance_pct = c.number("the reactance in % on 100 MVA")
    voltage_kv = c.positive("kV")
    ohl_km = c.number("km of overhead line, 0 or more", 0)
    cable_km = c.number("km of cable, 0 or more", 0)
    expansion_factor = c.number("a factor for the whole length, in place of expansion_factors", 0, optional=True)
    rating_mva = c.number("MVA; a local 132 kV line without one counts as under 200", 0, optional=True)
    north_scotland = c.flag("true in the north of Scotland, whose 132 kV factors differ", default=False)
    local = c.flag("false for a circuit that no local tariff charges for", default=True)
    link = c.text("the HVDC or subsea link in link_factors that it is part of", optional=True)
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class LinkFactors(ByYear):
    """The expansion factor of each HVDC or subsea link. A run uses `factor`; the other columns show its working."""

    link = c.text("the link's name", key=True)
    factor = c.number("a factor, 0 or more", 0)
    cost_gbp = c.number("£", 0, optional=True)
    price_year = c.integer("the year whose prices the cost is in", optional=True)
    rating_mw = c.number("MW", 0, optional=True)
    length_km = c.number("km", 0, optional=True)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class ZoneLinks(ByYear):
    """The tree of generation zones along which sharing is worked out."""

    generation_zone = c.generation_zone(key=True)
    next_zone = c.generation_zone(optional=True)
    unshared = c.flag("true if none of the boundary's km is shared, whatever lies behind it", default=False)
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class ParcAssets(ByYear):
    """The circuits that were built to connect each station (CMP392)."""

    station_id = c.station_id(key=True)
    tag = c.text(
        "Node1#Node2#Code, several joined by $",
        key=True,
        check={"is not a tag": lambda tag: tag.str.contains(r"^[^#$]+#[^#$]+#[^#$]+(\$[^#$]+#[^#$]+#[^#$]+)*$")},
    )
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class ExpansionFactors(ByYear):
    """The cost of a km of each kind of circuit, against 400 kV overhead line."""

    kind = c.choice(CIRCUIT_KINDS, key=True)
    factor = c.number("a factor, 0 or more", 0)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class ScalingFactors(ByYear):
    """The share of TEC that runs in each background. An empty one is variable, and balances the background."""

    technology = c.choice(TECHNOLOGIES, key=True)
    peak = c.number("a fraction from 0 to 1, or nothing", 0, 1, optional=True)
    year_round = c.number("a fraction from 0 to 1, or nothing", 0, 1, optional=True)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class ModelErrors(ByYear):
    """How far tariffs of each kind were from NESO's, as measured on the case that `tnuos network` builds."""

    side = c.choice(("generation", "demand"), key=True)
    kind = c.choice(("model", "anchored"), key=True)
    mean_error_gbp_per_kw = c.number("£/kW, 0 or more", 0)
    worst_error_gbp_per_kw = c.number("£/kW, 0 or more", 0)
    measured_on = c.text("what was compared")
    stage = c.stage()


class WithError(dy.Schema):
    mean_error_gbp_per_kw = c.number(optional=True)
    measured_on = c.text(optional=True)


@table(Kind.RESULT)
class NodalKm(dy.Schema):
    """Each node's marginal km in the two backgrounds."""

    node = c.text(key=True)
    peak_km = c.number()
    year_round_km = c.number()
    mits = c.flag()
    demand_mw = c.number()
    peak_generation_mw = c.number()
    year_round_generation_mw = c.number()


@table(Kind.RESULT)
class CircuitFlows(dy.Schema):
    """The flow from node_1 to node_2 in each background, and the background that the circuit is tagged to."""

    node_1 = c.text(key=True)
    node_2 = c.text(key=True)
    code = c.text(key=True)
    peak_mw = c.number()
    year_round_mw = c.number()
    background = c.text()
    expanded_km = c.number()


class GenerationElements(dy.Schema):
    generation_zone = c.integer(key=True)
    peak_gbp_per_kw = c.number()
    shared_gbp_per_kw = c.number()
    not_shared_gbp_per_kw = c.number()


class DemandElements(dy.Schema):
    demand_zone = c.integer(key=True)
    peak_gbp_per_kw = c.number()
    year_round_gbp_per_kw = c.number()


@table(Kind.RESULT)
class ModelGenerationLocational(GenerationElements, WithError):
    """The transport model's generation tariffs, whether or not the run used them."""


@table(Kind.RESULT)
class ModelDemandLocational(DemandElements, WithError):
    """The transport model's demand tariffs, whether or not the run used them."""


@table(Kind.RESULT)
class AnchoredGenerationLocational(GenerationElements, WithError):
    """The published generation tariffs of `anchor_year`, plus the model's change since. They are estimates."""

    anchor_year = c.text()


@table(Kind.RESULT)
class AnchoredDemandLocational(DemandElements, WithError):
    """The published demand tariffs of `anchor_year`, plus the model's change since. They are estimates."""

    anchor_year = c.text()


@table(Kind.RESULT)
class ModelLocalCircuits(dy.Schema):
    """The transport model's local circuit tariff of each station that has a node."""

    station_id = c.text(key=True)
    node = c.text()
    local_km = c.number()
    security_factor = c.number()
    circuit_gbp_per_kw = c.number()


@table(Kind.RESULT)
class ModelLocalAssets(dy.Schema):
    """Each local circuit's part in a station's modelled tariff."""

    station_id = c.text(key=True)
    asset = c.text(key=True)
    parc = c.flag()
    gbp_per_kw = c.number()


@table(Kind.RESULT)
class LocalCharges(dy.Schema):
    """Each modelled or published onshore local charge, split into connection (PARC) and pre-existing assets (PEA)."""

    station_id = c.text(key=True)
    circuit_gbp_per_kw = c.number()
    parc_gbp = c.number()
    pea_gbp = c.number()


@table(Kind.RESULT)
class LocalAssetCharges(dy.Schema):
    """Local charges by project and asset, in the columns of NESO's table C."""

    station_id = c.text(key=True)
    asset = c.text(key=True)
    parc = c.text()
    annual_gbp = c.number()
    tec_mw = c.number()
    gbp_per_kw = c.number()
