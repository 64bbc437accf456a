"""Sites, their meters and their months. Tariffs are NESO's Final ones, and the rest is model-labelled."""

import tempfile
from datetime import date, timedelta

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnuos.readers.cells import spilling
from tnuos.schemas.calendar import ChargingYear
from tnuos.transforms.billing.monthly import accruals, monthly_charges

from fleets import TRIADS, YEAR, bills, demand, found, registers
from support import Analyst, half_hours

LAST_YEAR = ("--year", "2025/26")
SITES = "party_id,voltage,capacity_kva,demand_zone,line_loss_factor\n"
WESTERN, LONDON = 14.130209, 7.405345  # £/kW in 2026/27 and in 2025/26.


def export(meter, kw, first="2026-04-01", last="2027-03-31", **columns):
    return half_hours(first, last, mpan=meter, import_kwh=kw / 2, **columns)


def locational(analyst):
    return analyst.rows("SELECT party_id, demand_zone, locational_gbp FROM demand_charges ORDER BY ALL")


@pytest.fixture(scope="module")
def portfolio(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("portfolio"))
    analyst("demo", "--portfolio", analyst.folder / "sites")
    assert "Warning" not in analyst("ingest", analyst.folder / "sites").err
    return analyst


def test_the_walk_through_bills_a_finished_year_and_finds_the_wrong_invoice(portfolio):
    said = portfolio("explain", *LAST_YEAR).out
    assert "All payers" in said and "invoice_differs\n  COLD_STORE" in said and "September 2025" in said
    totals = dict(
        portfolio.rows("SELECT payer_id, total_gbp FROM bills WHERE charging_year = '2025/26' AND status = 'complete'")
    )
    assert len(totals) == 11
    assert totals["OFFICE"] == pytest.approx(365 * 62.799637 + 240 * 1.05 * LONDON, abs=0.011)
    assert totals["DEPOT"] == pytest.approx(365 * 6.529117 + 60 * 1.08 * 5.568235, abs=0.011)
    assert totals["KIOSK"] == pytest.approx(365 * 0.760709 + 2.4 * 1.1 * 1.110745, abs=0.011)
    assert f"£{sum(totals.values()):,.2f}" in said
    ((payer, month, over),) = portfolio.rows(
        "SELECT payer_id, month, overbilled_gbp FROM invoice_checks WHERE abs(overbilled_gbp) > 0.05"
    )
    assert (payer, month, over) == ("COLD_STORE", "2025-09-01", pytest.approx(30 * (121.795409 - 62.799637), abs=0.02))
    assert f"£{over:,.2f}" in portfolio("explain", "2200000000021", *LAST_YEAR).out


def test_the_walk_through_estimates_the_running_year_over_one_span(portfolio):
    portfolio("compare", *YEAR, "--mod", "cmp440-original")
    assert all(total for total, _ in bills(portfolio, charge="demand").values())
    lines = "SELECT volume FROM demand_charge_lines WHERE charging_year = '2026/27' AND party_id ="
    assert portfolio.value(f"{lines} 'COLD_STORE' AND scenario = 'baseline'") == pytest.approx(0.5 * 1.2 * 1.1 * 1.04)
    day = (26 + 22 / 2) / 2  # MWh for each MW.
    whole_year = 1.2 * 1.1 * day * (245 + 120 * 1.2) * 1.04
    credited = portfolio.value(f"{lines} 'FOUNDRY' AND scenario != 'baseline' AND volume_unit = 'MWh'")
    assert credited in (pytest.approx(whole_year, rel=1e-3), pytest.approx(whole_year * 3 / day, rel=1e-3))
    assert "from its own readings of 2025/26" in found(portfolio, "year_estimated")["OFFICE"]
    assert "from its readings so far" in found(portfolio, "year_estimated")["NEW_STORE"]
    assert "× 1.1000" in portfolio("explain", "OFFICE", *YEAR).out


def test_the_workbook_has_statements_and_a_total(portfolio):
    portfolio("report", *LAST_YEAR, "--out", portfolio.folder)
    rows = list(openpyxl.load_workbook(portfolio.folder / "charges.xlsx")["Statements"].values)
    total = portfolio.value("SELECT round(sum(total_gbp), 2) FROM bills WHERE charging_year = '2025/26'")
    assert len(rows) == 3 + 12 * 13 and rows[-1][1] == "All payers" and total in rows[-1]


def test_one_file_of_many_sites_has_many_zones(analyst):
    meters = pl.concat([export("2200000000001", 1000), export("1700000000001", 1000), export("2500000000001", 1000)])
    assert "2500000000001" in analyst.ingest(readings=meters, expect=2).err
    analyst.ingest(
        readings=meters,
        published_triads=TRIADS,
        sites="Site,Voltage,Zone\nC,hv,South Western",
        meters="MPAN,Site\n2500000000001,C",
    )
    analyst("run", *YEAR)
    assert locational(analyst) == [("1700000000001", 1, 0), ("2200000000001", 14, 14_130.21), ("C", 14, 14_130.21)]


def test_registers_take_effect_after_the_readings_and_a_disagreement_is_found(analyst):
    analyst.ingest(a=export("1700000000001", 1000), b=export("1700000000002", 500), published_triads=TRIADS)
    analyst.ingest(
        sites=SITES + "S,hv,900,14,1.1", meters="meter_id,party_id\n1700000000001,S\n1700000000002,s\nLOST,S"
    )
    analyst("run", *YEAR)
    assert locational(analyst) == [("S", 14, round(1650 * WESTERN, 2))]
    assert "its MPAN is of zone 1" in found(analyst, "zone_disputed")["S"]
    assert "LOST" in found(analyst, "meter_unread")["S"]
    assert analyst.rows("SELECT annual_mwh, evening_mwh FROM demand_volumes") == [
        (1.5 * 8760, pytest.approx(1.65 * 1095))
    ]


@pytest.mark.parametrize(
    ("voltage", "factor", "status"), [("hv", "", "estimated"), ("hv", 1, "complete"), ("transmission", "", "complete")]
)
def test_meter_readings_need_a_line_loss_factor(analyst, voltage, factor, status):
    analyst.ingest(
        sites=SITES + f"S,{voltage},900,14,{factor}", S=export("S", 1000).drop("mpan"), published_triads=TRIADS
    )
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand")["S"][1] == status


def test_a_site_that_changes_supplier_and_class_is_banded_on_its_whole_year(analyst):
    before = demand("OLD", "_L", 0.002, last="2026-09-30", demand_class="nhh")
    analyst.ingest(
        sites=SITES + "S,lv,,,1.6",
        meters="meter_id,party_id\nOLD,S\nNEW,S",
        gsp_demand=pl.concat([before, demand("NEW", "_L", 0.002, first="2026-10-01")]),
        published_triads=TRIADS,
    )
    analyst("run", *YEAR)
    assert analyst.value("SELECT band FROM residual_charges") == "LV_NoMIC_3"  # 17.52 MWh, or 28.03 with losses.
    assert bills(analyst, charge="demand")["S"][1] == "complete"


def test_a_meter_of_another_year_is_not_missing_and_readings_loaded_twice_are_found(analyst):
    meters = "meter_id,party_id\nOLD,S\nNEW,S"
    analyst.ingest(
        sites=SITES + "S,hv,900,12,1",
        meters=meters,
        old=export("OLD", 9, "2025-04-01", "2026-03-31"),
        new=export("NEW", 9),
    )
    analyst("run", *LAST_YEAR, "--strict")
    analyst.ingest(again=export("S", 9, "2025-04-01", "2026-03-31"))
    assert "site_read_twice" in analyst("run", *LAST_YEAR, "--strict", expect=3).err


def test_a_large_export_is_read_in_parts(analyst, monkeypatch):
    monkeypatch.setattr(spilling, "MOST_ROWS", 100)
    rows = pl.concat(export(f"22000000000{n:02}", 2 * n, last="2026-04-02") for n in range(1, 9))
    analyst.ingest(readings=rows.sort("settlement_date", "settlement_period"))
    totals = analyst.rows("SELECT round(sum(import_mwh) * 1000) FROM gsp_demand GROUP BY party_id ORDER BY party_id")
    assert totals == [(96 * n,) for n in range(1, 9)]


def test_a_stations_invoice_is_checked(analyst):
    analyst.ingest(
        **registers(1, "U,W,onshore_wind,100", "W,2026-04-01,100"),
        station_alfs="charging_year,station_id,alf\n2026/27,W,0.45",
        billed="payer_id,charge,month,billed_gbp\nW,generation,2026-04,226146.02\nW,generation,2026-05,326146.02",
    )
    analyst("run", *YEAR)  # NESO's example tariff is £27.137522/kW.
    assert (
        "£100,000.0" in found(analyst, "invoice_differs")["W"] and "May 2026" in found(analyst, "invoice_differs")["W"]
    )


DAYS = st.dates(date(2027, 4, 1), date(2028, 3, 31))


@settings(max_examples=200)
@given(st.lists(st.integers(-(10**11), 10**11), min_size=2, max_size=2), DAYS, DAYS)
def test_the_months_add_up_to_the_year_to_the_penny(pence, one, other):
    (first, last), payer = sorted([one, other]), {"payer_id": "S", "charge": "demand"}
    lines = pl.DataFrame({**payer, "element": ["locational", "residual"], "gbp": [p / 100 for p in pence]})
    stretch = pl.DataFrame({**payer, "first_day": first, "last_day": last})
    months = monthly_charges(lines, accruals(lines, stretch, stretch.with_columns(a_day=0.0), ChargingYear(2027)))
    connected = [(first + timedelta(n)).replace(day=1) for n in range((last - first).days + 1)]
    for element, whole in zip(lines["element"], pence, strict=True):
        own = dict(months.filter(element=element).select("month", "gbp").rows())
        assert sum(round(gbp * 100) for gbp in own.values()) == whole and set(own) == set(connected)
        for month, gbp in own.items():
            share = connected.count(month) / len(connected) if element == "residual" else 1 / len(own)
            assert gbp == round(gbp, 2) == pytest.approx(whole / 100 * share, abs=0.0101)


@settings(max_examples=4)
@given(
    st.dates(date(2026, 5, 1), date(2027, 3, 30)), st.integers(5, 900), st.sampled_from([None, 0.5, 2]), st.booleans()
)
def test_an_estimate_becomes_the_actual_as_the_data_comes(stop, kw, last_year, triads_known):
    """A site whose load keeps its shape is estimated exactly, and nothing is estimated once the year is there."""
    shape = pl.when(pl.col("settlement_period").is_between(31, 42)).then(kw / 1000).otherwise(kw / 4000)

    def both(first, last, scale=1):
        rows = pl.concat(demand(kind, "_L", 0, first=first, last=last, demand_class=kind) for kind in ("hh", "nhh"))
        return rows.with_columns(import_mwh=shape * scale)

    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        known = [both("2026-04-01", str(stop)), *([both("2025-04-01", "2026-03-31", last_year)] if last_year else [])]
        triads = {"published_triads": TRIADS} if triads_known else {}
        analyst.ingest(sites=SITES + "hh,hv,1800,,1.05\nnhh,hv,1800,,1.05", gsp_demand=pl.concat(known), **triads)
        analyst("run", *YEAR)
        early = bills(analyst, charge="demand")
        analyst.ingest(gsp_demand=both("2026-04-01", "2027-03-31"), published_triads=TRIADS)
        analyst("run", *YEAR)
        assert early["nhh"][1] == "estimated" and analyst.value("SELECT count(*) FROM demand_estimates") == 0
        assert bills(analyst, charge="demand") == {
            name: (pytest.approx(total, abs=0.011), "complete") for name, (total, _) in early.items()
        }
        assert locational(analyst)[0][2] == pytest.approx(2 * kw * 1.05 * WESTERN, abs=0.006)


def test_readings_outside_the_dates_are_not_charged(analyst):
    sites = (
        "party_id,voltage,capacity_kva,line_loss_factor,connected_to\nSOLD,hv,900,1,2026-12-31\nGONE,lv,,1,2026-03-31"
    )
    analyst.ingest(
        sites=sites + "\nS,hv,900,1,",
        meters="meter_id,party_id,connected_from,connected_to\nA,S,,2026-12-31\nB,S,2027-01-01,",
        readings=pl.concat(export(name, 300, gsp_group="_L") for name in ("SOLD", "GONE", "A", "B")),
        published_triads=TRIADS,
    )
    analyst("run", *YEAR, "--strict")
    assert locational(analyst) == [("S", 14, round(300 * WESTERN, 2)), ("SOLD", 14, round(100 * WESTERN, 2))]
    assert set(found(analyst, "readings_outside_dates")) == {"S", "SOLD", "GONE"}


@pytest.mark.parametrize(("before", "after"), [([200], [100, 100]), ([150, 50], [200]), ([100, 100], [100, 100])])
def test_meters_that_are_split_or_merged_are_estimated_as_one(analyst, before, after):
    old = [export(f"OLD{n}", kw, "2025-04-01", "2026-06-30", site="S") for n, kw in enumerate(before)]
    new = [export(f"NEW{n}", kw, "2026-07-01", "2026-11-30", site="S") for n, kw in enumerate(after)]
    analyst.ingest(sites=SITES + "S,hv,900,14,1", readings=pl.concat(old + new))
    analyst("run", *YEAR)
    assert locational(analyst) == [("S", 14, round(200 * WESTERN, 2))]


def test_wrong_invoices_that_cancel_are_found(analyst):
    due = {"2026-04": 30 * 117.152788 + 1000, "2026-05": 31 * 117.152788 - 1000}
    billed = "payer_id,charge,month,billed_gbp\n" + "\n".join(f"M,demand,{month},{gbp}" for month, gbp in due.items())
    analyst.ingest(sites=SITES + "S,hv,900,1,1", meters="MPAN,Site\nM,S", readings=export("M", 9), billed=billed)
    analyst("run", *YEAR)
    assert "2 of its 2 invoices differ" in found(analyst, "invoice_differs")["S"]
