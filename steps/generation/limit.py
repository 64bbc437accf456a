"""The limit on generation revenue, which the adjustment tariff is set to meet."""

from dataclasses import replace

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.origin import WORKED_OUT, Parameter, Parameters, origins_of
from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import ESTIMATED, LIMIT_PARAMETERS, STATUSES
from tnuos.transforms.editions import resting_on, resting_on_parameters
from tnuos.transforms.generation import limit as rules
from tnuos.transforms.generation.adjustment import BaselineTotals
from tnuos.transforms.generation.limit import Limit

NATIONAL = ESTIMATED, ("adjustment", "revenue")
PEA_ZERO = Code(
    "pre_existing_revenue_zero",
    "adjustment",
    "With no pre_existing_revenue_gbp in parameters and no network, it is taken as 0.",
    "Give it in parameters.",
    *NATIONAL,
)
PEA_SUMMED = Code(
    "pre_existing_revenue_summed",
    "adjustment",
    "Pre-existing local revenue is the sum of the store's stations' PEA charges.",
    "Give NESO's pre_existing_revenue_gbp in parameters.",
    *NATIONAL,
)


@step(sets_tariffs=True, unless="error_margin")
def forecast_margin(forecast_variances: Rows) -> tuple[Parameter, Findings]:
    """The error margin that past variances give. The margin is of the stage and year of its least certain variance."""
    weakest = max(origins_of(forecast_variances), key=lambda origin: (STATUSES.index(origin.status), repr(origin)))
    margin, source = rules.error_margin(forecast_variances), "worked out from forecast_variances"
    return Parameter("error_margin", margin, source, replace(weakest, kind=WORKED_OUT)), resting_on(
        "forecast_variances", forecast_variances
    )


@step(sets_tariffs=True, unless="adjustment_gbp_per_kw")
def revenue_limit(
    limit_eur_per_mwh: float,
    generation_output_mwh: float,
    eur_per_gbp: float,
    error_margin: float | None,
    forecast_margin: Parameter | None,
    pre_existing_revenue_gbp: float | None,
    pea_gbp: float | None,
    baseline_totals: BaselineTotals | None,
    year: ChargingYear,
) -> Limit:
    margin = forecast_margin.value if forecast_margin else error_margin
    if margin is None:
        raise MissingInputError(f"error_margin in parameters for {year}")
    cap = rules.cap_gbp(limit_eur_per_mwh, margin, generation_output_mwh, eur_per_gbp)
    if pre_existing_revenue_gbp is None:
        return Limit(cap, pea_gbp or 0.0, pre_existing_summed=pea_gbp is not None)
    if baseline_totals:
        return Limit(cap, baseline_totals.pre_existing_revenue_gbp(pre_existing_revenue_gbp, pea_gbp))
    return Limit(cap, pre_existing_revenue_gbp)


def uses_of_limit(limit: Limit, parameters: Parameters, *bears_on: str) -> Findings:
    """What a tariff or a revenue that follows from the limit rests on."""
    findings = resting_on_parameters(parameters, (*LIMIT_PARAMETERS, "pre_existing_revenue_gbp"), *bears_on)
    if "pre_existing_revenue_gbp" not in parameters:
        findings.append((PEA_SUMMED if limit.pre_existing_summed else PEA_ZERO)(bears_on=bears_on))
    return findings
