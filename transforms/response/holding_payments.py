"""Mode A frequency response holding payments (CUSC 4.1.3.9), with CMP326's cap. Each minute is paid by itself."""

from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.response import SERVICES
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.series import Array
from tnuos.transforms.kernels.stretches import AT, between, covering, cut, edges, in_month, minute_of, sampled

CAP_STARTS = date(2022, 12, 1)
STATEMENT_DAYS = {"preliminary_statement": 8, "final_statement": 18, "payment_date": 18 + 3}
_SLACK_MW = 1e-9


def refuse_overlaps(instructions: pl.DataFrame) -> None:
    """Different services may be instructed in separate rows at once, but one service cannot be instructed twice."""
    for service in SERVICES:
        ordered = instructions.filter(pl.col(service), pl.col("start_time") < pl.col("end_time")).sort(
            "bmu_id", "start_time"
        )
        overlapping = ordered.filter(pl.col("start_time") < pl.col("end_time").cum_max().shift().over("bmu_id"))
        for unit, start in overlapping.select("bmu_id", "start_time").head(1).iter_rows():
            raise InputError(
                f"response_instructions, unit {unit}: "
                f"the {service} instruction from {start:%Y-%m-%d %H:%M} UTC overlaps an "
                "earlier one. Ingest the earlier one again, with an end_time that is no later."
            )


def due_dates(month: date) -> dict[str, date]:
    """A month's statements come on working days 8 and 18 of the next, and payment three working days after."""
    closed, last = calendar.bank_holidays(month.year, month.year + 1), pl.lit(calendar.month_end(month))
    return pl.select(
        last.dt.add_business_days(days, holidays=closed, roll="backward").alias(name)
        for name, days in STATEMENT_DAYS.items()
    ).row(0, named=True)


def _from_minute(units: pl.DataFrame) -> pl.DataFrame:
    """The rows of `response_units` in order, each with the `minute` from which it holds."""
    first_day = pl.col("effective_from").fill_null(calendar.FIRST_DATE)
    return units.with_columns(minute=minute_of(calendar.day_start(first_day))).sort(AT)


def in_force(units: pl.DataFrame, month: date) -> pl.DataFrame:
    """Each unit's row at the end of the month."""
    begun = units.filter(pl.col("effective_from").fill_null(month) <= calendar.month_end(month))
    return begun.sort("bmu_id", "effective_from").unique("bmu_id", keep="last", maintain_order=True)


def reset_factors(units: pl.DataFrame, year: calendar.ChargingYear) -> pl.DataFrame:
    """The rows since the year began that change another figure, and put a `factor` back to 1 from what it `was`."""
    figures = ("k_t", "k_grc", "registered_capacity_mw")
    rows = units.sort("bmu_id", "effective_from").with_columns(
        pl.col(figures).shift().over("bmu_id").name.suffix("_was")
    )
    changes = pl.sum_horizontal(pl.col(name) != pl.col(f"{name}_was") for name in figures)
    rows = rows.filter(
        changes > 1, (pl.col("effective_from").shift(-1).over("bmu_id") > year.first_day).fill_null(True)
    )
    return pl.concat(
        rows.filter(pl.col(name) == 1, pl.col(f"{name}_was") != 1).select(
            "bmu_id", "effective_from", factor=pl.lit(name), was=f"{name}_was"
        )
        for name in figures[:2]
    )


def instructed(instructions: pl.DataFrame, units: pl.DataFrame, month: date, cap_from: date) -> pl.DataFrame:
    """Each unit's instructed stretches, with 1 − shortfall for each service, or null where it is not instructed.

    `under_cap` marks those from `cap_from` on. None runs across the start of a row of `units`.
    """
    rows = in_month(instructions, month)
    free = between(edges(rows)).drop_nulls("minutes")
    stretches = free.with_columns(
        (1 - covering(free, rows.filter(service))[f"shortfall_{service}"]).alias(service) for service in SERVICES
    ).filter(pl.any_horizontal(pl.col(SERVICES).is_not_null()))
    opens = minute_of(calendar.day_start(pl.lit(min(max(cap_from, month), calendar.month_end(month)))))
    if month < cap_from <= calendar.month_end(month):
        stretches = cut(stretches, stretches.select("bmu_id").unique().with_columns(minute=opens))
    changing = units.filter(pl.col("effective_from").is_between(month, calendar.month_end(month)))
    if changing.height and stretches.height:
        stretches = cut(stretches, _from_minute(changing)[AT])
    return stretches.with_columns(under_cap=(pl.col("minute") >= opens) & (cap_from <= calendar.month_end(month)))


def registers_for(
    stretches: pl.DataFrame, month: date, units: pl.DataFrame, capability: pl.DataFrame, prices: pl.DataFrame
) -> list[pl.DataFrame]:
    """The three tables' rows for the instructed units, each of which must be in all of them."""
    ids, found = stretches.select("bmu_id").unique(), []
    tables = {"response_units": units, "response_capability": capability, "response_prices": prices.filter(month=month)}
    for name, rows in tables.items():
        if names := listing(ids.join(rows, on="bmu_id", how="anti")["bmu_id"].sort()):
            raise InputError(f"{name} has no row for {names}, instructed in {month:%B %Y} ({month:%Y-%m}). Add it.")
        found.append(rows.join(ids, on="bmu_id"))
    first = stretches.group_by("bmu_id").agg(instructed=pl.min("minute"))
    late = _from_minute(units).unique("bmu_id", keep="first").join(first, "bmu_id").sort("bmu_id")
    for unit, day in late.filter(pl.col("minute") > pl.col("instructed"))["bmu_id", "effective_from"].rows():
        raise InputError(
            f"response_units, unit {unit}, column effective_from: its first row starts on {day}, but it is instructed "
            f"before that, in {month:%B %Y}. Add a row with an earlier effective_from, or with none."
        )
    return found


def _sums(stretches: pl.DataFrame, capability: pl.DataFrame) -> pl.DataFrame:
    """Each stretch with its minutes `outside` the table and `capped`, and each service's MW minutes.

    MW is linear between the table's rows, and the end row's beyond them. The units' tables are laid end to end along
    one axis, so that one interpolation serves them all. `available` is 1 / registered capacity, where the cap holds.
    """
    stride = float(capability["deload_mw"].to_numpy().max()) + 1
    table = capability.sort("bmu_id", "deload_mw").with_columns(origin=pl.col("bmu_id").rle_id() * stride)
    ends = table.group_by("bmu_id").agg(pl.first("origin"), least=pl.min("deload_mw"), most=pl.max("deload_mw"))
    stretches = stretches.join(ends, on="bmu_id", maintain_order="left")
    counts, mel, deload = sampled(stretches)
    starts, weight = np.cumsum(counts) - counts, stretches["minutes"].to_numpy() // counts

    def each(value: pl.Expr) -> Array:
        return np.repeat(stretches.select(value).to_series().to_numpy(), counts)

    def summed(values: Array) -> Array:
        return np.add.reduceat(values, starts, dtype=np.int64 if values.dtype == bool else None) * weight

    within = deload.clip(each(pl.col("least")), each(pl.col("most")))
    at, axis = within + each(pl.col("origin")), (table["origin"] + table["deload_mw"]).to_numpy()
    sums, capped = {"outside": summed(np.abs(deload - within) > _SLACK_MW)}, np.zeros(len(at), bool)
    for service in SERVICES:
        mw = np.interp(at, axis, table[f"{service}_mw"].to_numpy())
        cap = mel * each(pl.when(pl.col(service).is_not_null()).then(pl.col("available") * pl.col(f"{service}_most")))
        binds = cap < mw - _SLACK_MW  # Where no cap holds it is NaN, which never binds.
        capped |= binds
        sums |= {
            f"{service}_uncapped": summed(mw),
            f"{service}_paid": summed(np.fmin(mw, cap)),
            f"{service}_capped": summed(binds),
        }
    return stretches.with_columns(**sums, capped=summed(capped))


def holding_payments(
    stretches: pl.DataFrame,
    units: pl.DataFrame,
    capability: pl.DataFrame,
    prices: pl.DataFrame,
    month: date,
    cap_from: date,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A month's payment to each unit, and its working by service. The stretches have their levels.

    A minute pays price × MW × (1 − shortfall) × K_T × K_GRC / 60. From `cap_from` a power park module's
    MW is capped at MEL / registered capacity × the largest MW in its table for that service.
    """
    largest = capability.group_by("bmu_id").agg(
        pl.max(f"{service}_mw").alias(f"{service}_most") for service in SERVICES
    )
    stretches = stretches.sort(AT).join_asof(_from_minute(units), on="minute", by="bmu_id", check_sortedness=False)
    available = pl.when("power_park_module", "under_cap").then(1 / pl.col("registered_capacity_mw"))
    k_t, k_grc = pl.col("k_t"), pl.col("k_grc")

    def mw_h(service: str, kind: str, factor: pl.Expr | float = 1.0) -> pl.Expr:
        return (pl.col(f"{service}_{kind}") * pl.col(service) * factor).sum() / 60

    def mean(factor: pl.Expr, weighted: pl.Expr, weights: pl.Expr) -> pl.Expr:
        return pl.when(factor.n_unique() > 1, weights > 0).then(weighted / weights).otherwise(factor.last())

    by_service = {
        service: pl.struct(
            minutes=pl.col("minutes").filter(pl.col(service).is_not_null()).sum(),
            capped_minutes=pl.sum(f"{service}_capped"),
            uncapped_mw_h=mw_h(service, "uncapped"),
            paid_mw_h=mw_h(service, "paid"),
            uncapped_with_factors=mw_h(service, "uncapped", k_t * k_grc),
            paid_with_factors=mw_h(service, "paid", k_t * k_grc),
            k_t=mean(k_t, mw_h(service, "paid", k_t), mw_h(service, "paid")),
            k_grc=mean(k_grc, mw_h(service, "paid", k_t * k_grc), mw_h(service, "paid", k_t)),
        )
        for service in SERVICES
    }
    totals = (
        _sums(stretches.join(largest, on="bmu_id", maintain_order="left").with_columns(available=available), capability)
        .group_by("bmu_id")
        .agg(
            pl.last("registered_capacity_mw"),
            **by_service,
            cap_applies=pl.col("power_park_module").any() & (cap_from <= calendar.month_end(month)),
            instructed_minutes=pl.sum("minutes"),
            capped_share=pl.sum("capped") / pl.sum("minutes"),
            outside_table_minutes=pl.sum("outside"),
        )
        .join(largest, on="bmu_id")
        .join(prices, on="bmu_id")
    )
    price = pl.col("price_gbp_per_mw_h")
    services = pl.concat(
        totals.select(
            "bmu_id",
            "month",
            "registered_capacity_mw",
            pl.col(service).struct.unnest(),
            service=pl.lit(service),
            capability_mw=f"{service}_most",
            price_gbp_per_mw_h=f"{service}_gbp_per_mw_h",
        )
        for service in SERVICES
    ).with_columns(
        payment_gbp=to_the_penny(price * pl.col("paid_with_factors")),
        uncapped_gbp=to_the_penny(price * pl.col("uncapped_with_factors")),
    )
    paid = services.group_by("bmu_id").agg(
        *(
            pl.col("payment_gbp").filter(pl.col("service") == service).sum().alias(f"{service}_gbp")
            for service in SERVICES
        ),
        payment_gbp=to_the_penny(pl.sum("payment_gbp")),
        uncapped_gbp=to_the_penny(pl.sum("uncapped_gbp")),
    )
    saving = to_the_penny(pl.col("uncapped_gbp") - pl.col("payment_gbp"))
    return totals.join(paid, on="bmu_id").with_columns(saving_gbp=saving, **due_dates(month)), services.filter(
        pl.col("minutes") > 0
    )
