"""Seeded synthetic portfolios, and their bills worked out a day at a time with no code of the product's.

Tariffs, thresholds and Triads are NESO's Final ones for zone 14.
"""

import random
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import ROUND_HALF_UP
from decimal import Decimal as D

import polars as pl

from support import half_hours

FIRST, LAST = date(2024, 4, 1), date(2026, 3, 31)
HH = {2024: D("8.198917"), 2025: D("10.123037")}
NHH = {2024: D("1.12962"), 2025: D("1.377268")}
A_DAY = {
    2024: {"HV1": D("16.455194"), "HV2": D("49.655569"), "HV3": D("95.286086"), "HV4": D("243.634626")},
    2025: {"HV1": D("21.830361"), "HV2": D("62.799637"), "HV3": D("121.795409"), "HV4": D("317.597969")},
}
TRIADS = [
    date(2024, 11, 20),
    date(2025, 1, 9),
    date(2025, 2, 10),
    date(2025, 11, 20),
    date(2026, 1, 5),
    date(2026, 2, 3),
]


def penny(gbp):
    return gbp.quantize(D("0.01"), ROUND_HALF_UP)


def days(first, last):
    return [first + timedelta(n) for n in range((last - first).days + 1)]


@dataclass
class Row:
    first: date
    last: date
    capacity: int
    factor: D
    band: str | None


@dataclass
class Meter:
    name: str
    first: date
    last: date
    kw: int
    connection: str


@dataclass
class Site:
    name: str
    rows: list
    meters: list
    ledger: list = field(default_factory=list)  # Each row's number, month and amount.


def _stretches(rng, first, last, most):
    starts = sorted({first, *rng.sample(days(first, last), rng.randrange(most))})
    return list(zip(starts, [*(day - timedelta(1) for day in starts[1:]), last], strict=True))


def portfolio(seed, size=8):
    rng, sites = random.Random(seed), []
    for number in range(size):
        first = rng.choice([FIRST, FIRST + timedelta(rng.randrange(500))])
        last = rng.choice([LAST, LAST, first + timedelta(rng.randrange(30, (LAST - first).days))])
        rows = [
            Row(*dates, rng.choice([400, 422, 423, 1000, 1500, 2500]), D(rng.randint(1000, 1120)) / 1000, None)
            for dates in _stretches(rng, first, last, 5)
        ]
        rows = [replace(row, band=rng.choice([None, None, "HV1", "HV3"])) for row in rows]
        meters = [
            Meter(f"M{number}-{place}", *dates, rng.randint(100, 380), rng.choice("HHW"))
            for place, dates in enumerate(_stretches(rng, first, last, 3))
        ]
        months = sorted({day.replace(day=1) for day in days(first, last)})
        ledger = [(f"I{number}-{n}", rng.choice(months), D(rng.randint(-90_000, 400_000)) / 100) for n in range(9)]
        sites.append(Site(f"S{number}", rows, meters, ledger))
    return sites


def tables(sites):
    """A site opens and closes by its rows' own dates."""
    rows = [
        (site.name, "hv", row.capacity, 14, float(row.factor), row.band, row.first, row.last)
        for site in sites
        for row in site.rows
    ]
    columns = "party_id voltage capacity_kva demand_zone line_loss_factor band effective_from effective_to"
    meters = [(meter.name, site.name, meter.connection) for site in sites for meter in site.meters]
    ledger = [(site.name, number, month, float(gbp)) for site in sites for number, month, gbp in site.ledger]
    return {
        "sites": pl.DataFrame(rows, columns.split(), orient="row"),
        "meters": pl.DataFrame(meters, ["meter_id", "party_id", "connection_type"], orient="row"),
        "billed": pl.DataFrame(ledger, ["payer_id", "invoice_id", "month", "billed_gbp"], orient="row"),
        "readings": pl.concat(
            half_hours(str(meter.first), str(meter.last), mpan=meter.name, import_kwh=meter.kw / 2)
            for site in sites
            for meter in site.meters
        ),
    }


def _band(row):
    return row.band or f"HV{1 + sum(row.capacity > limit for limit in (422, 1000, 1800))}"


def year_of(site, start):
    """The site's bill, its residual in each month unrounded, and what was billed; or None if it was not connected."""
    triad_kw, evening_kwh, by_band, by_month = D(0), D(0), {}, {}
    for day in days(date(start, 4, 1), date(start + 1, 3, 31)):
        for row in (row for row in site.rows if row.first <= day <= row.last):
            (meter,) = (meter for meter in site.meters if meter.first <= day <= meter.last)
            if meter.connection == "W":
                evening_kwh += 3 * meter.kw * row.factor
            elif day in TRIADS:
                triad_kw += meter.kw * row.factor / 3
            rate, month = A_DAY[start][_band(row)], day.replace(day=1)
            by_band[_band(row)] = by_band.get(_band(row), 0) + rate
            by_month[month] = by_month.get(month, 0) + rate
    if not by_band:
        return None
    total = penny(triad_kw * HH[start]) + penny(evening_kwh * NHH[start] / 100) + sum(map(penny, by_band.values()))
    return total, by_month, sum(gbp for _, month, gbp in site.ledger if month in by_month)
