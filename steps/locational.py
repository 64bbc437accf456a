"""The locational elements of generation and demand tariffs, each from the best source that the year has."""

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, MissingInputError, listing
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.origin import FORECAST, MODELLED, Origin
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.transforms.editions import origin_of, resting_on
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.locational import chosen_elements
from tnuos.transforms.publications import unlike_final
from tnuos.transforms.selection import DEMAND_ELEMENTS, WIDER_ELEMENTS, Source, element_sources

FROM_MODEL = Code(
    "tariffs_modelled",
    "transport",
    "Locational tariffs come from the transport model, anchored or not, and not from NESO's table.",
    "Ingest the year's generation_locational and demand_locational, or NESO's workbook.",
    ESTIMATED,
    ("wider", "locational", "embedded_export", "revenue"),
)
MIXED = Code(
    "zones_from_two_sources",
    "tariffs",
    "Some zones' wider tariffs come from generation_locational, and the others from a publication or the forecast.",
    "To have one source, give generation_locational for every zone.",
)
Sources = dict[Source, Rows]


def _required(sources: Sources, side: str, locational: str, left_out: LeftOut, year: ChargingYear) -> Sources:
    no_model = left_out.get(f"model_{side}_locational")
    if locational == "model" and no_model and no_model.needed:
        raise InputError(f"--set locational=model needs a network. Supply {no_model.needed}.")
    if not sources or (locational == "model" and Source.MODEL_ASKED not in sources):
        raise MissingInputError(f"{side}_locational for {year}, or a network (nodes and circuits) with zones")
    return sources


def from_the_model(table: str, sources: Sources, *bears_on: str) -> Findings:
    """The use of modelled elements, with their measured error."""
    best, rows = next(iter(sources.items()))
    first, how = rows.row(0, named=True), "comes from the transport model"
    if best is Source.ANCHORED:
        how = f"is {first['anchor_year']}'s, plus the transport model's change since"
    if first["measured_on"]:
        how += f". Its mean error was {first['mean_error_gbp_per_kw']:.2f} £/kW, on {first['measured_on']}"
    origin = Origin(MODELLED, from_year=first.get("anchor_year"))
    return [FROM_MODEL(f"{table} {how}.", None, bears_on), origin_of(table, origin, *bears_on)]


@step(sets_tariffs=True)
def wider_element_sources(
    generation_locational: OptionalRows,
    published_generation_tariffs: OptionalRows,
    anchored_generation_locational: OptionalRows,
    model_generation_locational: OptionalRows,
    forecast_generation_locational: OptionalRows,
    locational: str,
    left_out: LeftOut,
    year: ChargingYear,
) -> Sources:
    """Which sources give the wider tariff's locational elements.

    The forecast beats only a model whose error is measured. An own network or reference node asks for the model.
    """
    model = model_generation_locational
    unmeasured = model.height and not model["measured_on"].count()
    sources = element_sources(
        WIDER_ELEMENTS,
        generation_locational,
        published_generation_tariffs,
        anchored_generation_locational,
        model,
        forecast_generation_locational.clear() if unmeasured else forecast_generation_locational,
        model_asked=locational == "model",
    )
    return _required(sources, "generation", locational, left_out, year)


@step(sets_tariffs=True)
def generation_zones(
    wider_element_sources: Sources, published_generation_tariffs: OptionalRows
) -> tuple[Rows, Findings]:
    zones, best = chosen_elements(wider_element_sources, "generation_zone"), next(iter(wider_element_sources))
    if best.is_model:
        return zones, from_the_model("generation_locational", wider_element_sources, "wider")
    is_published = pl.col("publication").is_not_null() if "publication" in zones.columns else pl.lit(False)
    published, inputs = zones.filter(is_published), zones.filter(~is_published)
    findings = [
        *resting_on("generation_locational", inputs, "wider", zone="generation_zone"),
        *resting_on(
            "published_generation_tariffs",
            published,
            "wider",
            called="Wider tariffs",
            said_in="basis",
            zone="generation_zone",
        ),
        *unlike_final("Wider tariffs", zones, published_generation_tariffs, "generation_zone", *ELEMENTS),
    ]
    own = inputs.filter(pl.col("origin") != FORECAST)
    if 0 < own.height < zones.height:
        rest = "a publication" if published.height else "the forecast"
        findings.append(
            MIXED(f"Zone {listing(own['generation_zone'])} comes from generation_locational, and the rest from {rest}.")
        )
    return zones, findings


@step(sets_tariffs=True)
def demand_element_sources(
    demand_locational: OptionalRows,
    anchored_demand_locational: OptionalRows,
    model_demand_locational: OptionalRows,
    locational: str,
    left_out: LeftOut,
    year: ChargingYear,
) -> Sources:
    tables = demand_locational, None, anchored_demand_locational, model_demand_locational
    sources = element_sources(DEMAND_ELEMENTS, *tables, model_asked=locational == "model")
    return _required(sources, "demand", locational, left_out, year)


@step
def demand_zones(demand_element_sources: Sources) -> Rows:
    """The locational elements of the demand tariff.

    The step that sets tariffs on these says where they came from, because published tariffs may serve instead.
    """
    return chosen_elements(demand_element_sources, "demand_zone")
