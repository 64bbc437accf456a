"""Frequency response: the inputs to holding payments, the segments that levels are derived from, and the results."""

import dataframely as dy
import polars as pl

from tnuos.schemas import columns as c
from tnuos.schemas.tables import Kind, table

SERVICES = ("primary", "secondary", "high")


def _end_time(*, key: bool = False) -> dy.Datetime:
    return c.time(check={"is before start_time": lambda end: end >= pl.col("start_time")}, key=key)


@table(Kind.REGISTER)
class ResponseUnits(dy.Schema):
    """Units that provide Mode A frequency response. A unit may have several rows, and each holds until its next."""

    bmu_id = c.bmu_id(in_key=True)
    power_park_module = c.flag()
    registered_capacity_mw = c.positive("MW, above 0")
    k_t = c.number("the ambient temperature factor, 0 or more", 0, default=1.0)
    k_grc = c.number("the configuration factor, 0 or more", 0, default=1.0)
    effective_from = c.effective_from()


@table(Kind.REGISTER, set_key=("bmu_id",), set_size=2)
class ResponseCapability(dy.Schema):
    """Each unit's response at each de-load. Two or more rows for a unit replace its whole table."""

    bmu_id = c.bmu_id(key=True)
    deload_mw = c.number("MW, 0 or more", 0, key=True)
    primary_mw = c.number("MW, 0 or more", 0)
    secondary_mw = c.number("MW, 0 or more", 0)
    high_mw = c.number("MW, 0 or more", 0)


@table(Kind.REGISTER)
class ResponsePrices(dy.Schema):
    """Each unit's holding prices for a month."""

    bmu_id = c.bmu_id(key=True)
    month = c.month(key=True)
    primary_gbp_per_mw_h = c.number("£/MW/h, 0 or more", 0)
    secondary_gbp_per_mw_h = c.number("£/MW/h, 0 or more", 0)
    high_gbp_per_mw_h = c.number("£/MW/h, 0 or more", 0)


@table(Kind.REGISTER, set_key=("bmu_id", "start_time"))
class ResponseInstructions(dy.Schema):
    """When each unit was instructed, from start_time up to but not including end_time. A later ingest replaces all
    of a unit's rows with the same start_time."""

    bmu_id = c.bmu_id(key=True)
    start_time = c.time(key=True)
    end_time = _end_time()
    primary = c.flag(key=True)
    secondary = c.flag(key=True)
    high = c.flag(key=True)
    shortfall_primary = c.number("a fraction from 0 to 1", 0, 1, default=0.0)
    shortfall_secondary = c.number("a fraction from 0 to 1", 0, 1, default=0.0)
    shortfall_high = c.number("a fraction from 0 to 1", 0, 1, default=0.0)


@table(Kind.TIMED)
class ResponseLevels(dy.Schema):
    """A unit's Maximum Export Limit and de-load. Each row holds until the unit's next."""

    bmu_id = c.bmu_id(key=True)
    start_time = c.time(key=True)
    mel_mw = c.number("MW, 0 or more", 0)
    deload_mw = c.number("MW")


@table(Kind.TIMED)
class PowerAvailable(dy.Schema):
    """A power park module's Power Available. A gap takes the last known value."""

    bmu_id = c.bmu_id(key=True)
    start_time = c.time(key=True)
    power_available_mw = c.number("MW, 0 or more", 0, reading=True)


class Segment(dy.Schema):
    bmu_id = c.bmu_id(key=True)
    start_time = c.time(key=True)
    end_time = _end_time(key=True)
    from_mw = c.number("MW at start_time")
    to_mw = c.number("MW at end_time")


@table(Kind.TIMED)
class PnSegments(Segment):
    """Physical Notifications as straight lines. Ingest integrates them into `fpn`."""


@table(Kind.TIMED)
class MelSegments(Segment):
    """Maximum Export Limits as straight lines. Where they overlap, the highest sequence wins."""

    sequence = c.number("a number that rises with each notification", key=True, default=0.0)


@table(Kind.TIMED)
class AcceptanceSegments(Segment):
    """Bid-offer acceptances as straight lines. Where they overlap, the latest acceptance wins."""

    acceptance_number = c.number("the acceptance's number", key=True)
    acceptance_time = c.time(optional=True)


@table(Kind.RESULT)
class HoldingPayments(dy.Schema):
    """Holding payments to each unit for each local month, with and without the CMP326 cap."""

    bmu_id = c.text(key=True)
    month = c.day(key=True)
    payment_gbp = c.number()
    uncapped_gbp = c.number()
    primary_gbp = c.number()
    secondary_gbp = c.number()
    high_gbp = c.number()
    saving_gbp = c.number()
    instructed_minutes = c.integer()
    capped_share = c.number()
    outside_table_minutes = c.integer()
    cap_applies = c.flag()
    levels = c.text()
    status = c.text(optional=True)
    preliminary_statement = c.day(optional=True)
    final_statement = c.day(optional=True)
    payment_date = c.day(optional=True)


@table(Kind.RESULT)
class HoldingServices(dy.Schema):
    """The working behind each holding payment, service by service. MW-hours are net of shortfall. A factor that
    changes in the month is its mean, weighted by the MW-hours paid."""

    bmu_id = c.text(key=True)
    month = c.day(key=True)
    service = c.text(key=True)
    minutes = c.integer()
    capped_minutes = c.integer()
    capability_mw = c.number()
    registered_capacity_mw = c.number()
    uncapped_mw_h = c.number()
    paid_mw_h = c.number()
    price_gbp_per_mw_h = c.number()
    k_t = c.number()
    k_grc = c.number()
    uncapped_gbp = c.number()
    payment_gbp = c.number()


@table(Kind.RESULT)
class DerivedLevels(dy.Schema):
    """The levels that were derived from segments, wherever they change within the instructed minutes."""

    bmu_id = c.text(key=True)
    start_time = c.time(key=True)
    mel_mw = c.number()
    deload_mw = c.number()
