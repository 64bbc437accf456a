"""A year that the store has published: what its bills rest on, and how far today's inputs have drifted from that."""

import polars as pl

from tnuos.engine.declaring import step
from tnuos.engine.evaluation import Evaluate
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.findings import NOTE, Code, Findings, worst_of
from tnuos.schemas.origin import PUBLISHED, Origin
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import COMPLETE, PARAMETERS
from tnuos.store.manifest import Publication
from tnuos.store.publications import FIGURES, Frozen, moves, moves_in_words
from tnuos.transforms.editions import DRAFT, origin_of
from tnuos.transforms.forecast import not_forecast
from tnuos.transforms.generation.local import PARTS
from tnuos.transforms.published_checks import figures

BILLED_AT = Code(
    "billed_at_publication", "tariffs", "Bills use the tariffs that `tnuos publish` froze for the year.", kind=NOTE
)
SET_ASIDE = Code(
    "publication_set_aside",
    "tariffs",
    "The year is published, but this scenario is a what-if, so its tariffs are set from today's inputs.",
    "The baseline has the bills at the published tariffs.",
)
DRIFTED = Code(
    "inputs_drifted",
    "tariffs",
    "Today's inputs would set other tariffs than those that were published. Bills stay at the published ones.",
    "The table tariff_drift has each. `--set published_tariffs=ignore` runs on them, and `tnuos publish` makes a new "
    "edition.",
)
_FROZEN = "It only lists the tariffs. Change those instead."


@step(sets_tariffs=True, workings={FIGURES: _FROZEN})
def tariff_figures(
    wider_tariffs: OptionalRows,
    local_tariffs: OptionalRows,
    generic_alfs_used: OptionalRows,
    demand_tariffs: OptionalRows,
    shared_gsp_tariffs: OptionalRows,
    residual_tariffs: OptionalRows,
) -> Rows:
    rates = pl.col("^.*(_per_kw|_per_kwh|_per_site_day)$")
    tables = {
        "wider_tariffs": wider_tariffs.select("generation_zone", rates),
        "local_tariffs": local_tariffs.select("station_id", *PARTS),
        "generic_alfs": not_forecast(generic_alfs_used).select("technology", "alf"),
        "demand_tariffs": demand_tariffs.select("demand_zone", rates),
        "shared_gsp_tariffs": shared_gsp_tariffs.select("site_code", rates),
        "residual_tariffs": residual_tariffs.select("band", "gbp_per_site_day", "p_per_kwh"),
    }
    listed = pl.concat(figures(name, rows, pl.nth(0)) for name, rows in tables.items())
    return listed.select("table_name", "id", "measure", value="ours").drop_nulls()


@step
def publication_origins(
    publication: Frozen | None, publication_set_aside: Publication | None, scenario: Scenario
) -> tuple[None, Findings]:
    """Findings for what a published year's bills rest on.

    A Final is what is charged, whatever it was set on. A Draft is provisional.
    """
    if publication is None:
        rules = listing(scenario.modifications) or "no modification"
        aside = f"This what-if is set from today's inputs under {rules}, and not billed at {publication_set_aside}."
        return None, [SET_ASIDE(aside)] if publication_set_aside else []
    record, origins = publication.record, publication.table("origins")
    assert origins is not None
    said = f"Bills are at the tariffs of {record}, which run {record.run.run_id} set under {record.run.scenario}."
    if (status := worst_of(origins.filter(pl.col("figure").is_in(TARIFFS))["status"])) != COMPLETE:
        said += f" That run's tariffs were {status}: history.findings says why."
    frozen = [name for name in (*TARIFFS, "revenue") if name in record.run.results]
    findings = [BILLED_AT(said), *(origin_of(name, Origin(PUBLISHED, record.stage)) for name in frozen)]
    if record.stage == "draft":
        findings.append(DRAFT(f"Tariffs are those of {record}.", None, (*DRAFT.bears_on, "adjustment")))
    return None, findings


@step(workings={"tariff_drift": _FROZEN})
def tariff_drift(publication: Frozen, unpublished: Evaluate) -> tuple[Rows | None, Findings]:
    try:
        today = unpublished(FIGURES).values[FIGURES]
    except InputError as error:
        return None, [DRIFTED(f"Today's inputs set no tariffs to put beside those of {publication.record}: {error}")]
    moved = moves(publication.figures, today)
    if moved.is_empty():
        return None, []
    said = f"Today's inputs would move figures of {publication.record}: {moves_in_words(moved)}."
    if _has_inputs_of_its_own(record := publication.record):
        said += f" It was set under {record.run.scenario}, whose own figures are not among those inputs."
    return moved.rename({"before": "published", "after": "today", "change": "difference"}), [DRIFTED(said)]


def _has_inputs_of_its_own(publication: Publication) -> bool:
    asked = publication.run.asked
    return bool(
        asked.changes or asked.values.keys() & PARAMETERS or {*asked.modifications} - {*publication.billed_with}
    )
