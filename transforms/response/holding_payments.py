"""Mode A frequency response holding payments (CUSC 4.1.3.9), with CMP326's cap. Each minute is paid by itself."""

from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.response import SERVICES
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.series import Array
from tnuos.transforms.kernels.stretches import between, covering, cut, edges, in_month, minute_of, sampled

CAP_STARTS = date(2022, 12, 1)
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


def instructed(instructions: pl.DataFrame, month: date, cap_from: date) -> pl.DataFrame:
    """Each unit's instructed stretches, with 1 − shortfall for each service, or null where it is not instructed.

    `under_cap` marks those from `cap_from` on.
    """
    rows = in_month(instructions, month)
    free = between(edges(rows)).drop_nulls("minutes")
    stretches = free.with_columns(
        (1 - covering(free, rows.filter(service))[f"shortfall_{service}"]).alias(service) for service in SERVICES
    ).filter(pl.any_horizontal(pl.col(SERVICES).is_not_null()))
    opens = minute_of(calendar.day_start(pl.lit(min(max(cap_from, month), calendar.month_end(month)))))
    if month < cap_from <= calendar.month_end(month):
        stretches = cut(stretches, stretches.select("bmu_id").unique().with_columns(minute=opens))
    return stretches.with_columns(under_cap=pl.col("minute") >= opens)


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
    units = units.join(largest, on="bmu_id").with_columns(
        cap_applies=pl.col("power_park_module") & (calendar.month_end(month) >= cap_from)
    )
    available = pl.when("cap_applies", "under_cap").then(1 / pl.col("registered_capacity_mw"))
    by_service = {
        service: pl.struct(
            minutes=pl.col("minutes").filter(pl.col(service).is_not_null()).sum(),
            capped_minutes=pl.sum(f"{service}_capped"),
            uncapped_mw_h=(pl.col(f"{service}_uncapped") * pl.col(service)).sum() / 60,
            paid_mw_h=(pl.col(f"{service}_paid") * pl.col(service)).sum() / 60,
        )
        for service in SERVICES
    }
    totals = (
        _sums(stretches.join(units, on="bmu_id").with_columns(available=available), capability)
        .group_by("bmu_id")
        .agg(
            **by_service,
            instructed_minutes=pl.sum("minutes"),
            capped_share=pl.sum("capped") / pl.sum("minutes"),
            outside_table_minutes=pl.sum("outside"),
        )
        .join(units, on="bmu_id")
        .join(prices, on="bmu_id")
    )
    rate = pl.col("price_gbp_per_mw_h") * pl.col("k_t") * pl.col("k_grc")
    services = pl.concat(
        totals.select(
            "bmu_id",
            "month",
            "registered_capacity_mw",
            "k_t",
            "k_grc",
            pl.col(service).struct.unnest(),
            service=pl.lit(service),
            capability_mw=f"{service}_most",
            price_gbp_per_mw_h=f"{service}_gbp_per_mw_h",
        )
        for service in SERVICES
    ).with_columns(
        payment_gbp=to_the_penny(rate * pl.col("paid_mw_h")), uncapped_gbp=to_the_penny(rate * pl.col("uncapped_mw_h"))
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
    return totals.join(paid, on="bmu_id").with_columns(saving_gbp=saving), services.filter(pl.col("minutes") > 0)
