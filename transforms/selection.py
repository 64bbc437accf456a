"""Which figures a run uses: one ordered list of sources for each set of tariffs. The first that the year has wins.

A set is chosen whole, and no modification changes the choice, so both sides of a comparison rest on the same source.
What `tnuos publish` has frozen comes before every list. docs/method/origins.md is written from RANKINGS.
"""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from enum import Enum, auto

import polars as pl

from tnuos.schemas.origin import (
    BORROWED,
    FORECAST,
    GIVEN,
    INGESTED,
    MODELLED,
    PUBLISHED,
    SCENARIO,
    WORKED_OUT,
    Origin,
    Parameters,
    origins_of,
)
from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import ADJUSTMENT_PARAMETERS


class Source(Enum):
    MODEL_ASKED = auto()
    GIVEN_TARIFF = auto()
    OWN_INPUTS = auto()
    WHAT_IF = auto()
    YOUR_ELEMENTS = auto()
    FINAL_PUBLICATION = auto()
    YOUR_INPUTS = auto()
    EARLY_PUBLICATION = auto()
    ANCHORED = auto()
    BORROWED_TARIFF = auto()
    BORROWED_INPUTS = auto()
    BORROWED_PUBLICATION = auto()
    FORECAST = auto()
    MODEL = auto()
    PART_OF_INPUTS = auto()
    EARLIER_YEAR = auto()
    MEASURED = auto()
    NAMED_TARIFF = auto()
    TABLE_C = auto()

    @property
    def is_publication(self) -> bool:
        return self in (Source.FINAL_PUBLICATION, Source.EARLY_PUBLICATION, Source.BORROWED_PUBLICATION)

    @property
    def is_model(self) -> bool:
        return self in (Source.MODEL_ASKED, Source.ANCHORED, Source.MODEL)

    @property
    def kind(self) -> str:
        """The origin of tariffs from this source."""
        if self is Source.FORECAST:
            return FORECAST
        return PUBLISHED if self.is_publication else MODELLED if self.is_model else WORKED_OUT


@dataclass(frozen=True)
class Ranking:
    tariffs: str
    sources: dict[Source, str]  # The best first, each in words.

    def ordered(self, available: Iterable[Source | None]) -> list[Source]:
        return sorted(set(filter(None, available)), key=list(self.sources).index)

    def best(self, *available: Source | None) -> Source | None:
        return next(iter(self.ordered(available)), None)


_MODEL_ASKED = "The transport model, under `--set locational=model`"
_ANCHORED = "The latest earlier year's, plus the transport model's change since"

WIDER_ELEMENTS = Ranking(
    "Wider generation tariffs: peak, shared and not shared",
    {
        Source.MODEL_ASKED: _MODEL_ASKED,
        Source.OWN_INPUTS: "The year's own `generation_locational`",
        Source.FINAL_PUBLICATION: "The year's Final `published_generation_tariffs`",
        Source.EARLY_PUBLICATION: "Its Draft ones, or else its forecast",
        Source.BORROWED_INPUTS: "Borrowed `generation_locational`",
        Source.BORROWED_PUBLICATION: "A borrowed publication",
        Source.FORECAST: "The [forecast](forecast.md): the nearest Finals, moved by the year's demand elements",
        Source.ANCHORED: _ANCHORED,
        Source.MODEL: "The transport model",
    },
)
ADJUSTMENT = Ranking(
    "The adjustment tariff",
    {
        Source.GIVEN_TARIFF: "The year's own `adjustment_gbp_per_kw` in `parameters`",
        Source.OWN_INPUTS: "Worked out from the year's own limit and totals, with nothing borrowed",
        Source.WHAT_IF: "Worked out, where a scenario or `--set` changes the limit or a total",
        Source.FINAL_PUBLICATION: "The one in the year's Final `published_generation_tariffs`",
        Source.YOUR_INPUTS: "Worked out, where you gave part of the limit or a total and the rest is borrowed",
        Source.EARLY_PUBLICATION: "The one in its Draft, or else in its forecast",
        Source.BORROWED_TARIFF: "A borrowed `adjustment_gbp_per_kw`",
        Source.BORROWED_INPUTS: "Worked out from a borrowed limit and totals",
        Source.BORROWED_PUBLICATION: "The one in a borrowed publication",
        Source.FORECAST: "Worked out from a [forecast](forecast.md) of what the year lacks of the limit and totals",
        Source.EARLIER_YEAR: "NESO's latest earlier one, in a year on the Great Britain network",
    },
)
LOCAL = Ranking(
    "A station's onshore local tariffs",
    {
        Source.GIVEN_TARIFF: "The figure in `stations`",
        Source.NAMED_TARIFF: "The published tariff of the circuit or substation that `stations` names",
        Source.TABLE_C: "Its project's in `published_local_assets`",
        Source.MODEL: "The transport model's circuit tariff",
    },
)
DEMAND_ELEMENTS = Ranking(
    "Demand's peak and year round elements",
    {
        Source.MODEL_ASKED: _MODEL_ASKED,
        Source.OWN_INPUTS: "The year's own `demand_locational`; with none, the elements in its `published_hh_tariffs`",
        Source.ANCHORED: _ANCHORED,
        Source.BORROWED_INPUTS: "Borrowed `demand_locational`",
        Source.MODEL: "The transport model",
    },
)
DEMAND = Ranking(
    "HH, NHH and embedded export tariffs",
    {
        Source.MODEL_ASKED: "Worked out, under `--set locational=model`",
        Source.OWN_INPUTS: "Worked out from the year's own `demand_locational` and `demand_bases`, yours or built in",
        Source.WHAT_IF: "Worked out, where a scenario or `--set` changes an input of these tariffs or of the residual",
        Source.YOUR_ELEMENTS: "Worked out from your own `demand_locational`, unless you ingested a publication too",
        Source.FINAL_PUBLICATION: "The year's Final `published_hh_tariffs` and `published_nhh_tariffs`",
        Source.YOUR_INPUTS: "Worked out, where you gave an input of these tariffs or of the residual, and the rest is "
        "borrowed, measured or from the year's publication",
        Source.EARLY_PUBLICATION: "The year's Draft tariffs, or else its forecast",
        Source.BORROWED_INPUTS: "Worked out on borrowed `demand_bases`",
        Source.BORROWED_PUBLICATION: "A borrowed publication",
        Source.PART_OF_INPUTS: "Worked out from whatever elements there are, on measured bases or none",
    },
)
RESIDUAL = Ranking(
    "Residual tariffs, and `revenue`",
    {
        Source.OWN_INPUTS: "Worked out from the year's own total revenue, `residual_bands` and demand inputs",
        Source.WHAT_IF: "Worked out, where a scenario or `--set` changes total or local revenue, or `residual_bands`",
        Source.FINAL_PUBLICATION: "The year's Final `published_residual_tariffs`, with no `revenue`",
        Source.YOUR_INPUTS: "Worked out, where you gave one of those and the rest is borrowed",
        Source.EARLY_PUBLICATION: "The year's Draft tariffs, or else its forecast, with no `revenue`",
        Source.BORROWED_INPUTS: "Worked out from borrowed total revenue and `residual_bands`",
        Source.BORROWED_PUBLICATION: "A borrowed publication, with no `revenue`",
        Source.PART_OF_INPUTS: "`revenue` alone, in a year with no `residual_bands`",
    },
)
TRIADS = Ranking(
    "The Triads",
    {
        Source.FINAL_PUBLICATION: "The year's `published_triads`",
        Source.MEASURED: "Those found in the winter's `system_demand`, or else in its `gsp_group_take`",
    },
)
RANKINGS = (WIDER_ELEMENTS, ADJUSTMENT, LOCAL, DEMAND_ELEMENTS, DEMAND, RESIDUAL, TRIADS)


def publication_source(*published: Rows) -> Source | None:
    """How a year's tables of published tariffs rank: by the best edition in them."""
    origins = set().union(*map(origins_of, published))
    own = [origin for origin in origins if origin.kind != BORROWED]
    if not own:
        return Source.BORROWED_PUBLICATION if origins else None
    return Source.FINAL_PUBLICATION if any(origin.stage == "final" for origin in own) else Source.EARLY_PUBLICATION


def _inputs_source(deciding: Set[Origin], *, rest_is_own: bool) -> Source:
    """How tariffs that are worked out rank, by the origins of the inputs that decide them."""
    kinds = {origin.kind for origin in deciding}
    if rest_is_own and _are_own(deciding):
        return Source.OWN_INPUTS
    return Source.WHAT_IF if SCENARIO in kinds else Source.YOUR_INPUTS if kinds & INGESTED else Source.BORROWED_INPUTS


def _are_own(origins: Set[Origin]) -> bool:
    """Whether there are inputs, and all are the year's own: not borrowed, modelled or taken from its tariffs."""
    return bool(origins) and not any(origin.from_year or origin.kind in (PUBLISHED, MODELLED) for origin in origins)


def element_sources(
    ranking: Ranking,
    table: Rows,
    published: Rows | None,
    anchored: Rows,
    modelled: Rows,
    forecast: Rows | None = None,
    *,
    model_asked: bool,
) -> dict[Source, Rows]:
    """The sources that a year has of one side's locational elements, the best first, each with its rows."""
    borrowed = pl.col("origin") == BORROWED
    candidates = {
        Source.MODEL_ASKED if model_asked else Source.MODEL: modelled,
        Source.OWN_INPUTS: table.filter(~borrowed),
        Source.BORROWED_INPUTS: table.filter(borrowed),
        Source.ANCHORED: anchored,
    }
    if forecast is not None:
        candidates[Source.FORECAST] = forecast
    if published is not None and (source := publication_source(published)):
        candidates[source] = published
    return {source: candidates[source] for source in ranking.ordered(candidates) if candidates[source].height}


def adjustment_source(
    parameters: Parameters,
    elements: Source | None,
    published: Rows,
    *,
    has_limit: bool,
    has_forecast: bool,
    has_earlier: bool,
) -> Source | None:
    """`has_limit` says whether the limit and the totals that it needs are all known."""
    stated = parameters.get("adjustment_gbp_per_kw")
    limit = {parameters[name].origin for name in ADJUSTMENT_PARAMETERS if name in parameters}
    return ADJUSTMENT.best(
        None if stated is None else Source.BORROWED_TARIFF if stated.origin.kind == BORROWED else Source.GIVEN_TARIFF,
        _inputs_source(limit, rest_is_own=elements is not Source.BORROWED_INPUTS) if has_limit else None,
        publication_source(published),
        Source.FORECAST if has_forecast else None,
        Source.EARLIER_YEAR if has_earlier else None,
    )


@dataclass(frozen=True)
class DemandInputs:
    """The origins of what a year has for its demand and residual tariffs. An empty set is an input that it lacks."""

    elements: Set[Origin]
    bases: Set[Origin]
    total_revenue: Set[Origin]
    local_revenue: Set[Origin]
    bands: Set[Origin]
    published: Set[Origin]  # Of its published HH and NHH tariffs.
    publication: Source | None  # How those rank.
    residual_publication: Source | None
    model_asked: bool

    @property
    def kind_of_tariffs(self) -> str:
        """The origin of tariffs that are worked out from these inputs."""
        return MODELLED if Origin(MODELLED) in self.elements else WORKED_OUT

    def demand_source(self, *, bases_measured: bool) -> Source | None:
        """A residual that is to be worked out takes these tariffs with it, because it is what they leave."""
        available = [self.publication]
        kinds = {origin.kind for origin in self.elements}
        if self.elements:
            available += [Source.PART_OF_INPUTS, Source.MODEL_ASKED if self.model_asked else None]
        if SCENARIO in kinds:
            available.append(Source.WHAT_IF)
        if kinds & INGESTED and GIVEN not in {origin.kind for origin in self.published}:
            available.append(Source.YOUR_ELEMENTS)
        if self.elements and self.bases:
            available.append(_inputs_source({*self.elements, *self.bases}, rest_is_own=True))
        if self.elements and (self.bases or bases_measured) and self.total_revenue and self.bands:
            residual = self.residual_source(revenue_known=True)
            available.append(residual if residual in (Source.WHAT_IF, Source.YOUR_INPUTS) else None)
        return DEMAND.best(*available)

    def residual_source(self, *, revenue_known: bool) -> Source | None:
        """`revenue_known` says whether every other component of revenue has been worked out."""
        if not (revenue_known and self.total_revenue):
            return self.residual_publication
        rest_is_own = bool(self.bands) and _are_own(self.elements) and _are_own(self.bases)
        own_local = (origin for origin in self.local_revenue if origin.kind in (GIVEN, SCENARIO))
        inputs = _inputs_source({*self.total_revenue, *own_local, *self.bands}, rest_is_own=rest_is_own)
        if inputs is Source.BORROWED_INPUTS and not self.bands:
            inputs = Source.PART_OF_INPUTS
        return RESIDUAL.best(inputs, self.residual_publication)
