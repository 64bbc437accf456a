"""A BM Unit's holding payments, month by month."""

from datetime import date

import polars as pl

from tnuos.reports.working import Lines, Working, gbp, quantity
from tnuos.schemas.calendar import month_end
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.store.overlay import as_seen_by


def _changes(work: Working, unit: str, month: date) -> Lines:
    rows = as_seen_by(work.store, work.run).stored(INPUTS["response_units"]).filter(bmu_id=unit).sort("effective_from")
    day = pl.col("effective_from")
    if rows.filter(day > month, day <= month_end(month)).is_empty():
        return
    yield "  Its row changes in the month. The factors below are means, and the capacity is the last:"
    for row in rows.filter(
        day.fill_null(month) <= month_end(month), (day.shift(-1) > month).fill_null(True)
    ).to_dicts():
        yield (
            f"    from {max(row['effective_from'] or month, month)}: {quantity(row['registered_capacity_mw'])}, "
            f"K_T {row['k_t']:g}, K_GRC {row['k_grc']:g}"
        )


def holding_payments(work: Working, unit: str, month: str | None) -> Lines:
    months = work.rows("holding_payments", bmu_id=unit)
    chosen = [row for row in months if month is None or f"{row['month']:%Y-%m}" == month[:7]]
    if not chosen:
        raise InputError(
            f"{unit} has no holding payment in {month}. "
            f"Give --month as one of {', '.join(str(row['month'])[:7] for row in months)}."
        )
    for row in chosen:
        yield work.step(
            f"Holding payment for {row['month']:%B %Y} (CUSC 4.1.3.9) [S]: levels are {row['levels']}"
            + (f", and the payment is {row['status']}" if row["status"] else ""),
            "response",
        )
        yield from _changes(work, unit, row["month"])
        for one in work.rows("holding_services", bmu_id=unit, month=row["month"]):
            yield (
                f"  {one['service']}: {one['minutes']:,} minutes, "
                f"{quantity(one['paid_mw_h'], 'MWh')} net of shortfall × "
                f"£{one['price_gbp_per_mw_h']:g}/MW/h × K_T {one['k_t']:g} × K_GRC {one['k_grc']:g} = "
                f"{gbp(one['payment_gbp'])}"
            )
            if row["cap_applies"]:
                yield (
                    f"    the cap (CMP326), MEL / {quantity(one['registered_capacity_mw'])} × "
                    f"{quantity(one['capability_mw'])}, bound in "
                    f"{one['capped_minutes']:,} minutes; uncapped, "
                    f"{quantity(one['uncapped_mw_h'], 'MWh')} = {gbp(one['uncapped_gbp'])}"
                )
        cap = (
            f"the cap bound in {row['capped_share']:.1%} of minutes" if row["cap_applies"] else "the cap does not apply"
        )
        yield (
            f"  paid {gbp(row['payment_gbp'])}; uncapped {gbp(row['uncapped_gbp'])}; "
            f"saving {gbp(row['saving_gbp'])}; {cap}"
        )
        if row["payment_date"]:
            yield (
                f"  The statements are due on {row['preliminary_statement']} and {row['final_statement']}, and the "
                f"payment on {row['payment_date']} [S]"
            )
