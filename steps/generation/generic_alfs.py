"""The generic ALFs that stand in for a station's missing years: the year's table, or the store's own stations'."""

from datetime import date

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import BETWEEN_STEPS
from tnuos.schemas.findings import Code, Findings, assumed
from tnuos.schemas.origin import PUBLISHED, WORKED_OUT, with_origin
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import INTERCONNECTOR
from tnuos.steps.forecast import Carried
from tnuos.store.publications import Frozen
from tnuos.transforms.forecast import not_forecast
from tnuos.transforms.generation import capacity
from tnuos.transforms.generation import load_factors as rules

TOO_FEW = Code(
    "generic_alf_not_measured",
    "alf",
    "Under --set generic_alfs=measured, a technology has fewer than ten stations with five full years.",
    "The year's row of generic_alfs stands.",
)


@step
def generic_alfs_asked(scenario: Scenario) -> bool | None:
    """The choice of `--set generic_alfs`.

    The switch has the name of the input table, so no step can read it as an argument.
    """
    return scenario.values.get("generic_alfs") == "measured" or None


@step(sets_tariffs=True)
def measured_generic_alfs(
    generic_alfs_asked: bool, yearly_output: OptionalRows, existing_units: Rows, tec: OptionalRows, year: ChargingYear
) -> tuple[Rows | None, Findings]:
    if yearly_output.is_empty():
        return None, [
            TOO_FEW("No generic ALF is measured, because the store has no station with TEC in the ALF years.")
        ]
    measured = rules.measured_generic_alfs(
        yearly_output, existing_units, capacity.tec_held(tec, date.min, year.last_day)
    )
    counts = dict(measured["technology", "stations"].rows())
    technologies = existing_units.filter(pl.col("technology") != INTERCONNECTOR)["technology"]
    few = [
        f"{name} has {counts.get(name, 0)}"
        for name in technologies.unique().sort()
        if counts.get(name, 0) < rules.GENERIC_STATIONS
    ]
    findings = [TOO_FEW(f"A generic ALF needs ten stations with five full years, and {', '.join(few)}.")] if few else []
    return measured, findings + assumed(
        "alf", "A generic ALF is the mean of the ten newest stations with five full years."
    )


@step
def generic_alfs_used(
    generic_alfs: OptionalRows,
    measured_generic_alfs: OptionalRows,
    carried_figures: Carried | None,
    publication: Frozen | None,
) -> Rows:
    """Each technology's generic ALF.

    The best first: those that the store has published, those measured, the year's table, and the forecast.
    """
    generic_alfs = carried_figures.added_to("generic_alfs", generic_alfs) if carried_figures else generic_alfs
    sources = [with_origin(measured_generic_alfs.drop_nulls("alf"), WORKED_OUT), generic_alfs]
    if publication and (frozen := publication.table("generic_alfs_used")) is not None:
        edition = {"stage": pl.lit(publication.record.stage), "source": pl.lit(str(publication.record))}
        sources.insert(0, with_origin(not_forecast(frozen), PUBLISHED).with_columns(**edition))
    best = pl.concat(sources, how="diagonal").unique("technology", keep="first", maintain_order=True)
    return best[BETWEEN_STEPS["generic_alfs_used"].dtypes.names()]
