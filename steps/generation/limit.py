"""The limit on generation revenue, which the adjustment tariff is set to meet."""

from tnuos.engine.declaring import step_unless
from tnuos.engine.parameters import Parameter
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import ESTIMATED, Code, Findings
from tnuos.schemas.tables import Rows
from tnuos.transforms.generation import limit as rules
from tnuos.transforms.generation.adjustment import Unchanged
from tnuos.transforms.generation.limit import Limit

NATIONAL = ESTIMATED, ("wider", "revenue")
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


@step_unless("error_margin")
def forecast_margin(forecast_variances: Rows) -> Parameter:
    return Parameter("error_margin", rules.error_margin(forecast_variances), "worked out from forecast_variances")


@step_unless("adjustment_gbp_per_kw")
def revenue_limit(
    limit_eur_per_mwh: float,
    generation_output_mwh: float,
    eur_per_gbp: float,
    error_margin: float | None,
    forecast_margin: Parameter | None,
    pre_existing_revenue_gbp: float | None,
    pea_gbp: float | None,
    unchanged: Unchanged | None,
    year: ChargingYear,
) -> tuple[Limit, Findings]:
    margin = forecast_margin.value if forecast_margin else error_margin
    if margin is None:
        raise MissingInputError(f"error_margin in parameters for {year}")
    cap = rules.cap_gbp(limit_eur_per_mwh, margin, generation_output_mwh, eur_per_gbp)
    if pre_existing_revenue_gbp is not None:
        if unchanged:
            pre_existing_revenue_gbp = unchanged.pre_existing_revenue_gbp(pre_existing_revenue_gbp, pea_gbp)
        return Limit(cap, pre_existing_revenue_gbp), []
    if pea_gbp is not None:
        return Limit(cap, pea_gbp), [PEA_SUMMED()]
    return Limit(cap, 0.0), [PEA_ZERO()]
