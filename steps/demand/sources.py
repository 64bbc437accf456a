"""Whether a year's demand and residual tariffs are worked out or taken as published."""

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.origin import MODELLED, SCENARIO, Origin, Parameters, origins_of
from tnuos.schemas.tables import OptionalRows
from tnuos.steps.locational import Sources
from tnuos.transforms.selection import DemandInputs, Source, publication_source


@step(sets_tariffs=True)
def demand_inputs(
    demand_element_sources: Sources | None,
    demand_zones: OptionalRows,
    demand_locational: OptionalRows,
    demand_bases: OptionalRows,
    residual_bands: OptionalRows,
    published_hh_tariffs: OptionalRows,
    published_nhh_tariffs: OptionalRows,
    published_embedded_export_tariffs: OptionalRows,
    published_residual_tariffs: OptionalRows,
    year_parameters: Parameters,
    locational: str,
    year: ChargingYear,
) -> DemandInputs:
    """Where each input to the demand tariffs comes from.

    Before 2023/24 no input counts, because the floor and the banded residual had not begun.
    """
    if year < TODAYS_RULES_FROM or demand_zones.is_empty():
        elements = set()
    elif demand_element_sources is None:  # A user's rule gave them.
        elements = {Origin(SCENARIO)}
    else:
        elements = {Origin(MODELLED)} if next(iter(demand_element_sources)).is_model else origins_of(demand_locational)
    publication = publication_source(published_hh_tariffs, published_nhh_tariffs)
    total, local = map(year_parameters.get, ("total_revenue_gbp", "local_revenue_gbp"))
    return DemandInputs(
        elements=elements,
        bases=origins_of(demand_bases),
        total_revenue={total.origin} if total else set(),
        local_revenue={local.origin} if local else set(),
        bands=origins_of(residual_bands),
        published=origins_of(published_hh_tariffs) | origins_of(published_nhh_tariffs),
        publication=publication or (None if elements else publication_source(published_embedded_export_tariffs)),
        residual_publication=publication_source(published_residual_tariffs),
        model_asked=locational == "model",
    )


@step
def bases_wanted(demand_inputs: DemandInputs) -> bool | None:
    """Bases are measured only if tariffs would then be worked out on them."""
    source = demand_inputs.demand_source(bases_measured=True)
    return None if demand_inputs.bases or (source and source.is_publication) else True


@step
def demand_source(
    demand_inputs: DemandInputs, measured_bases: OptionalRows, left_out: LeftOut, year: ChargingYear
) -> Source:
    if source := demand_inputs.demand_source(bases_measured=not measured_bases.is_empty()):
        return source
    raise only_as_published(year) if year < TODAYS_RULES_FROM else left_out.get("demand_zones", MissingInputError())


def only_as_published(year: ChargingYear) -> MissingInputError:
    return MissingInputError(
        "published_hh_tariffs and published_nhh_tariffs, and no demand modification: the floor and the banded "
        f"residual began in {TODAYS_RULES_FROM}, so {year} is billed only as published"
    )
