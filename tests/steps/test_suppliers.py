"""A supplier's year. Tariffs are NESO's Final ones for zone 14, and the answers are model-labelled from them."""

import random

import polars as pl
import pytest

from tnuos.schemas.calendar import ChargingYear, month_end

from fleets import TRIADS, YEAR, bills, demand, found

HH, NHH, EXPORT, HOME = 14.130209, 2.071095, 17.2736, 0.222566
MONTHS = ChargingYear(2026).months
FORECASTS = "charging_year,party_id,demand_zone,from_month,hh_triad_kw,embedded_export_kw,nhh_evening_kwh\n"
COUNTS = "charging_year,party_id,month,demand_zone,band,site_days\n"
HOMES = COUNTS + "2026/27,ACME,,,Domestic,365"


def invoices(analyst, element):
    return [
        gbp for (gbp,) in analyst.rows(f"SELECT gbp FROM forecast_invoices WHERE element = '{element}' ORDER BY month")
    ]


def bill(analyst, *options):
    analyst("run", *YEAR, *options)
    return bills(analyst, charge="demand")["ACME"]


def element(analyst, name):
    return analyst.value(f"SELECT known_gbp FROM bill_lines WHERE element = '{name}' AND scenario = 'baseline'")


def test_site_counts_add_up_over_months_and_zones_in_any_order(analyst):
    analyst.ingest(
        residual_sites="party_id,month,gsp_group,band,site_days\nACME,May 2026,_A,Domestic,3100\n"
        "ACME,May 2026,_B,Domestic,3100"
    )
    analyst.ingest(residual_sites=COUNTS + "2026/27,ACME,2026-04-01,,Domestic,3000")
    bill(analyst)
    assert element(analyst, "residual") == round(9200 * HOME, 2)
    months = analyst.rows("SELECT gbp FROM monthly_charges WHERE element = 'residual' ORDER BY month LIMIT 3")
    assert months == [(pytest.approx(days * HOME, abs=0.011),) for days in (3000, 6200, 0)]
    assert "June 2026" in found(analyst, "site_counts_missing")["ACME"]
    analyst.ingest(residual_sites=HOMES)
    bill(analyst)
    assert element(analyst, "residual") == round(9200 * HOME, 2) and found(analyst, "site_count_outranked")
    assert "column month" in analyst.ingest(residual_sites=COUNTS + "2026/27,ACME,2026-03-01,,HV1,31", expect=2).err


def test_invoices_follow_each_revision_and_the_latest_count(analyst):
    analyst.ingest(
        demand_forecasts=FORECASTS + "2026/27,ACME,14,,1200,,600000\n2026/27,ACME,14,2026-10-01,2400,,",
        residual_sites=COUNTS + "2026/27,ACME,2026-04-01,14,Domestic,3000\n2026/27,ACME,2026-05-01,14,Domestic,6200",
    )
    first, revised = (round(kw * HH, 2) + 6000 * NHH for kw in (1200, 2400))
    residual = (3000 + 200 * 335) * HOME
    assert bill(analyst) == (pytest.approx(revised + residual, abs=0.011), "estimated")
    expected = [first / 12] * 6 + [(revised - first / 2) / 6] * 6
    assert invoices(analyst, "locational") == pytest.approx(expected, abs=0.011)
    april = 36_500 * HOME / 12
    assert invoices(analyst, "residual") == pytest.approx([april] + [(residual - april) / 11] * 11, abs=0.011)
    assert analyst.rows(
        "SELECT DISTINCT balance_gbp, run_type FROM forecast_reconciliation WHERE element != 'embedded_export'"
    ) == [(0, None)]


def test_a_net_credit_for_export_waits_for_reconciliation(analyst):
    readings = demand("ACME", "_L", 0.1, 1.0).with_columns(
        run_type=pl.when(pl.col("settlement_date").dt.month() == 3).then(pl.lit("SF")).otherwise(pl.lit("R2"))
    )
    analyst.ingest(
        demand_forecasts=FORECASTS + "2026/27,ACME,14,,100,900,",
        residual_sites=HOMES,
        gsp_demand=readings,
        published_triads=TRIADS,
    )
    assert bill(analyst)[1] == "complete"
    assert sum(invoices(analyst, "embedded_export")) == pytest.approx(-1413.02)
    account = "SELECT due_gbp, balance_gbp, run_type FROM forecast_reconciliation WHERE element = 'embedded_export'"
    assert analyst.rows(account) == [(-1000 * EXPORT, pytest.approx(1413.02 - 1000 * EXPORT), "SF")]
    assert "earliest settlement run is SF" in analyst("explain", "ACME", *YEAR).out


@pytest.mark.parametrize(("seed", "mods"), [(0, ()), (1, ("--mod", "cmp440-original")), (2, ("--mod", "cmp440-wacm1"))])
def test_invoices_and_reconciliation_add_up_to_the_bill(analyst, seed, mods):
    rng, forecasts, counts, readings = random.Random(seed), [], [], []
    for party in ("ACME", "BOLT"):
        for zone, group in ((1, "_P"), (12, "_C"), (14, "_L")):
            for month in {MONTHS[0], *rng.sample(MONTHS, 2)}:
                figures = ",".join(str(rng.randrange(most)) for most in (9000, 9000, 10**7))
                forecasts.append(f"2026/27,{party},{zone},{month},{figures}")
            counts += [
                f"2026/27,{party},{month},{zone},LV1,{rng.randrange(900) * month_end(month).day}" for month in MONTHS
            ]
            last = rng.choice(["2027-03-31", "2027-02-20"])
            readings += [
                demand(party, group, rng.random() * 9, rng.random(), last=last, demand_class=kind)
                for kind in rng.sample(["hh", "nhh"], rng.randint(1, 2))
            ]
    analyst.ingest(
        demand_forecasts=FORECASTS + "\n".join(forecasts),
        residual_sites=COUNTS + "\n".join(counts),
        gsp_demand=pl.concat(readings),
        published_triads=TRIADS,
    )
    analyst("run", *YEAR, *mods)
    totals = analyst.rows("""
        SELECT total_gbp, round((SELECT sum(gbp) FROM forecast_invoices i WHERE i.payer_id = b.payer_id)
        + (SELECT sum(balance_gbp) FROM forecast_reconciliation r WHERE r.payer_id = b.payer_id), 2) FROM bills b""")
    assert len(totals) == 2 and all(total is not None and total == settled for total, settled in totals)


def test_a_series_that_has_gone_is_found_until_a_forecast_speaks_for_it(analyst):
    nhh = demand("ACME", "_L", 40, first="2025-04-01", last="2026-03-31", demand_class="nhh")
    analyst.ingest(
        gsp_demand=pl.concat([nhh, demand("ACME", "_L", 20, first="2025-04-01")]),
        residual_sites=HOMES,
        published_triads=TRIADS,
    )
    total, status = bill(analyst)
    assert status == "estimated" and "NHH demand in zone 14" in found(analyst, "series_absent")["ACME"]
    analyst.ingest(demand_forecasts=FORECASTS + "2026/27,ACME,14,,1,,1000000")
    assert bill(analyst) == (pytest.approx(total + 10_000 * NHH), "estimated") and not found(analyst, "series_absent")
    analyst.ingest(demand_forecasts=FORECASTS + "2026/27,ACME,14,,1,,0")
    assert bill(analyst) == (total, "complete")


@pytest.mark.parametrize(
    ("hh_to", "nhh_to"), [("2026-11-30", "2026-10-20"), ("2027-03-31", "2027-02-18"), ("2026-04-20", "2026-03-10")]
)
def test_a_series_that_lags_is_estimated_from_its_own_last_day(analyst, hh_to, nhh_to):
    series = [
        demand("ACME", "_L", mw, first="2025-04-01", last=last, demand_class=kind)
        for kind, mw, last in (("hh", 20, hh_to), ("nhh", 40, nhh_to))
    ]
    analyst.ingest(gsp_demand=pl.concat(series), residual_sites=HOMES, published_triads=TRIADS)
    assert bill(analyst)[1] == "estimated"
    assert element(analyst, "locational") == pytest.approx(20_000 * HH + 40 * 3 * 365 * 10 * NHH, abs=0.011)
    assert (
        f"NHH demand in zone 14, the bill rests on an estimate of its energy after {nhh_to}"
        in found(analyst, "year_estimated")["ACME"]
    )


def test_a_series_that_stopped_long_ago_or_was_replaced_is_a_gap(analyst):
    series = [
        ("OLD", "hh", "2026-04-01", "2027-01-31"),
        ("NEW", "hh", "2027-02-01", "2027-03-31"),
        ("NEW", "nhh", "2026-04-01", "2026-06-30"),
    ]
    analyst.ingest(
        gsp_demand=pl.concat(
            demand(unit, "_L", 1, first=first, last=last, demand_class=kind) for unit, kind, first, last in series
        ),
        meters="meter_id,party_id\nOLD,ACME\nNEW,ACME",
        residual_sites=HOMES,
        published_triads=TRIADS,
    )
    assert (
        bill(analyst)[1] == "estimated"
        and "zone 14 at NEW, which stops on 2026-06-30" in found(analyst, "demand_gap")["ACME"]
    )
    assert element(analyst, "locational") == pytest.approx(1000 * HH + 91 * 30 * NHH, abs=0.011)


def test_bm_units_need_no_loss_factor_and_a_zone_with_sites_needs_readings(analyst):
    analyst.ingest(
        gsp_demand=demand("2__LACME000", "_L", 20),
        meters="meter_id,party_id\n2__LACME000,ACME",
        residual_sites=COUNTS + "2026/27,ACME,,14,Domestic,365\n2026/27,ACME,,1,Domestic,365",
        published_triads=TRIADS,
    )
    assert bill(analyst) == (pytest.approx(20_000 * HH + 730 * HOME, abs=0.011), "complete")
    analyst.ingest(residual_sites=COUNTS + "2026/27,ACME,,12,Domestic,365")
    assert bill(analyst) == (None, "incomplete") and "zone 12" in found(analyst, "no_demand_data")["ACME"]


def test_unknown_triads_are_a_finding_only_for_a_bill_that_they_can_change(analyst):
    series = [demand("ACME", "_L", 1, demand_class="nhh"), demand("ACME", "_P", 1), demand("SOUTH", "_L", 1)]
    analyst.ingest(gsp_demand=pl.concat(series), residual_sites=HOMES)
    assert bill(analyst)[1] == "complete" and set(found(analyst, "triads_unknown")) == {"SOUTH"}


def test_a_forecast_says_whether_a_series_goes_on_and_outlasts_a_few_readings(analyst):
    """Each takes 1 MW of NHH demand, which is 3,000 kWh an evening. OTHER's readings reach the end of the year."""
    read_to = {"NEW": "2026-04-05", "BEHIND": "2026-09-30", "ENDED": "2027-01-31", "OTHER": "2027-03-31"}
    analyst.ingest(
        gsp_demand=pl.concat(demand(name, "_L", 1, last=day, demand_class="nhh") for name, day in read_to.items()),
        demand_forecasts=FORECASTS + "2026/27,NEW,14,,,,500000\n2026/27,BEHIND,14,,,,1\n2026/27,ENDED,14,,,,0",
        published_triads=TRIADS,
    )
    analyst("run", *YEAR)
    kwh = {"NEW": 500_000, "BEHIND": 365 * 3000, "ENDED": 306 * 3000, "OTHER": 365 * 3000}
    charged = dict(analyst.rows("SELECT payer_id, gbp FROM bill_lines WHERE element = 'locational'"))
    assert charged == pytest.approx({name: one * NHH / 100 for name, one in kwh.items()}, abs=0.006)
    units = "charging_year,party_id,demand_zone,hh_triad_kw,BM Unit\n2026/27,S,14,100,A\n2026/27,S,14,100,B"
    assert "if both count, add them up" in analyst.ingest(demand_forecasts=units, expect=2).err
