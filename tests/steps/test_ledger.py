"""`billed` as a ledger. The site is in zone 1, so it owes only NESO's Final residual of 2025/26 for its band."""

from datetime import date, timedelta

import pytest

from fleets import demand, found

YEAR = ("--year", "2025/26")
HV2, HV3 = 62.799637, 121.795409
SITES = "party_id,voltage,capacity_kva,demand_zone,band,effective_from,effective_to,connected_to\n"
PLAIN, NUMBERED = "payer_id,month,billed_gbp\n", "payer_id,month,invoice_no,billed_gbp\n"


@pytest.fixture
def works(analyst):
    analyst.ingest(sites=SITES + "WORKS,hv,900,1,,,,", meters="meter_id,party_id\n1700000000011,WORKS")
    return analyst


def checks(analyst):
    analyst("run", *YEAR)
    query = "SELECT month, billed_gbp, overbilled_gbp FROM invoice_checks WHERE charging_year = '2025/26'"
    return {month[:7]: (billed, over) for month, billed, over in analyst.rows(query)}


def test_numbered_rows_add_up_and_loading_one_again_changes_nothing(works):
    works.ingest(billed=PLAIN + "WORKS,2025-04,4000")
    for _ in range(2):
        works.ingest(
            billed=NUMBERED + "WORKS,2025-04,INV1,4000\nWORKS,2025-05,INV2,1946.79\nWORKS,2025-05,INV3,1946.79"
        )
        works.ingest(billed="payer_id,month,Document No,Type,Amount\nWORKS,2025-04,CN1,Credit note,2116.01")
    assert checks(works) == {"2025-04": (1883.99, 0), "2025-05": (3893.58, 1946.79)}
    assert found(works, "invoice_superseded") and "May 2025" in found(works, "invoice_differs")["WORKS"]


def test_with_no_numbers_a_row_corrects_its_month_and_a_credit_note_is_set_against_it(works):
    works.ingest(billed=PLAIN + "WORKS,2025-04,9000")
    works.ingest(billed=PLAIN + "WORKS,2025-04,4000")
    assert "taken as a credit note" in works.ingest(billed=PLAIN + "WORKS,2025-04,-2116.01").err
    works.ingest(billed=PLAIN + "WORKS,2025-04,4000")
    assert checks(works) == {"2025-04": (1883.99, 0)}
    works.ingest(billed=PLAIN + "WORKS,2025-04,1884")
    assert checks(works) == {"2025-04": (1884, 0.01)}
    refusal = works.ingest(billed=PLAIN + "WORKS,2025-06,1\nWORKS,2025-06,2", expect=2).err
    assert "invoice_id" in refusal and "afterwards" not in refusal


def test_invoices_have_periods_of_their_own_across_a_change_of_band_and_of_year(works):
    works.ingest(sites=SITES + "WORKS,hv,900,1,HV2,,2025-07-04,\nWORKS,hv,900,1,HV3,2025-07-05,,")
    rows = [
        ("INV8", date(2025, 5, 15), 31, f"{31 * HV2:.2f}"),
        ("INV9", date(2025, 6, 15), 30, f'"£{20 * HV2 + 10 * HV3:,.2f}"'),
        ("CN9", date(2025, 7, 1), 10, "(100.00)"),
        ("INV20", date(2026, 3, 22), 30, "3000"),
    ]
    lines = (
        f"{no},1700000000011,{day:%d/%m/%Y},{day + timedelta(days - 1):%d/%m/%Y},{net},0" for no, day, days, net in rows
    )
    works(
        "ingest",
        works.write("invoices.csv", "Invoice No,MPAN,Period From,Period To,Net (£),VAT (£)\n" + "\n".join(lines)),
    )
    months = checks(works)
    assert {month: over for month, (_, over) in months.items()} == {
        "2025-05": pytest.approx(0, abs=0.011),
        "2025-06": pytest.approx(0, abs=0.011),
        "2025-07": pytest.approx(-100, abs=0.011),
        "2026-03": None,
    }
    assert months["2026-03"][0] == 1000
    works("run", "--year", "2026/27")
    assert works.value("SELECT billed_gbp FROM reconciliation WHERE charging_year = '2026/27'") == 2000


def test_site_days_follow_the_days_connected_and_an_undated_change_of_band_is_checked_in_total(analyst):
    months = [date(2025 + (n < 4), n, 1) for n in (*range(4, 13), 1, 2, 3)]
    lengths = [30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 28, 31]
    right = [
        f"REBAND,{month},{days * (HV2 if n < 6 else HV3):.2f}"
        for n, (month, days) in enumerate(zip(months, lengths, strict=True))
    ]
    right += [f"SHUT,{month},{days * HV3:.2f}" for month, days in zip(months, lengths[:3], strict=False)]
    analyst.ingest(
        sites=SITES + "REBAND,hv,900,1,,,,\nSHUT,hv,900,1,,,,2025-06-30",
        residual_sites="charging_year,party_id,band,site_days\n2025/26,REBAND,HV2,183\n2025/26,REBAND,HV3,182\n2025/26,SHUT,HV3,91",
        billed=PLAIN + "\n".join(right),
    )
    april = "SELECT sum(gbp) FROM monthly_charges WHERE month = '2025-04-01' GROUP BY payer_id ORDER BY payer_id"
    analyst("run", *YEAR)
    assert analyst.rows(april)[1] == (3653.86,)
    assert analyst.rows("SELECT code FROM findings WHERE payer_id IS NOT NULL") == [("invoice_not_compared",)]
    analyst.ingest(sites=SITES + "REBAND,hv,900,1,HV2,,2025-09-30,\nREBAND,hv,900,1,HV3,2025-10-01,,")
    analyst("run", *YEAR)
    assert analyst.rows(april)[0] == (1883.99,) and not analyst.rows("FROM findings WHERE payer_id IS NOT NULL")
    analyst.ingest("--replace", sites=SITES + "REBAND,hv,900,1,,,,")
    analyst.ingest(billed=PLAIN + "REBAND,2025-04,5000")
    analyst("run", *YEAR)
    assert "for the whole year" in found(analyst, "invoice_differs")["REBAND"]


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ("billed", "payer_id,month,billed_gbp,Tranche\nA,2025-04,5,1\nA,2025-04,5,2"),
        ("residual_sites", "charging_year,party_id,band,site_days,Tranche\n2025/26,A,HV1,365,x\n2025/26,A,HV1,730,y"),
        ("tec", "station_id,effective_from,tec_mw,Tranche\nA,2025-04-01,50,1\nA,2025-04-01,50,2"),
        (
            "gsp_demand",
            demand("A", "_L", 1, last="2026-04-01").join(
                demand("A", "_L", 1).head(2).select(Tranche="settlement_period"), how="cross"
            ),
        ),
    ],
    ids=lambda given: given if isinstance(given, str) and "," not in given else "",
)
def test_rows_that_an_unused_column_tells_apart_are_not_duplicates(analyst, table, rows):
    refusal = analyst.ingest(**{table: rows}, expect=2).err
    assert "column Tranche" in refusal and "not duplicates" in refusal and "afterwards" not in refusal


def test_a_row_that_was_downloaded_twice_is_still_one(analyst):
    told = analyst.ingest(
        billed="payer_id,month,billed_gbp,Loaded at,Tranche\nA,2025-04,5,Monday,1\nA,2025-04,5,Friday,1"
    )
    assert "1 equal duplicates collapsed" in told.err


@pytest.mark.parametrize(("heading", "cells"), [("Cost Centre", ("North", "South")), ("Line", (1, 2))])
def test_two_lines_of_one_invoice_are_not_duplicates(works, heading, cells):
    lines = f"payer_id,month,invoice_no,billed_gbp,{heading}\n" + "\n".join(f"WORKS,2025-04,A,5,{one}" for one in cells)
    assert f"column {heading}" in works.ingest(billed=lines, expect=2).err


def test_parts_of_a_month_add_up_and_a_credit_note_may_quote_its_invoice(works):
    typed = "payer_id,month,invoice_no,billed_gbp,Type\nWORKS,2025-05,I9,"
    assert "not used" not in works.ingest(billed=typed + "2000,Invoice").err
    for _ in range(2):
        for days in ("2025-04-01,2025-04-15", "2025-04-16,2025-04-30"):
            works.ingest(billed=f"payer_id,period_from,period_to,billed_gbp\nWORKS,{days},{15 * HV2:.2f}")
        assert "taken as a credit note" in works.ingest(billed=typed + "53.21,Credit note").err
    assert {month: gbp for month, (gbp, _) in checks(works).items()} == {"2025-04": 1883.98, "2025-05": 1946.79}
    works.ingest(billed=NUMBERED + "WORKS,2025-06,I10,-5")
    assert "replaced a credit note" in works.ingest(billed=NUMBERED + "WORKS,2025-06,I10,1000").err
