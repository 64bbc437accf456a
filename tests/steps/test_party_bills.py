"""Sites and suppliers whose data or registers are not tidy, and monthly bills. Zone 14 is £14.130209/kW."""

import polars as pl
import pytest

from fleets import TRIADS, YEAR, bills, demand, found, registers

SITES = "party_id,voltage,capacity_kva,final_demand\n"


@pytest.mark.parametrize(
    ("in_sites", "in_demand", "credited", "disputed"),
    [
        ("false", None, False, False),
        ("", False, False, False),
        ("false", True, False, True),
        ("true", False, True, True),
        ("", None, True, False),
    ],
)
def test_there_is_one_non_final_flag(analyst, in_sites, in_demand, credited, disputed):
    flag = {} if in_demand is None else {"final_demand": in_demand}
    analyst.ingest(sites=SITES + f"BESS,ehv,50000,{in_sites}", gsp_demand=demand("BESS", "_P", 10, **flag))
    analyst("run", *YEAR, "--mod", "cmp440-wacm1")
    assert analyst.value("SELECT locational_gbp FROM demand_charges") == (-723_684.62 if credited else 0)
    assert analyst.value("SELECT count(*) FROM residual_charges") == credited
    assert bool(found(analyst, "final_demand_disputed")) == disputed
    assert (analyst.value("SELECT status FROM bills") == "complete") == (not credited and not disputed)


def test_a_dispute_ends_when_the_wrong_flag_is_corrected(analyst):
    analyst.ingest(sites=SITES + "BESS,ehv,50000,false", gsp_demand=demand("BESS", "_P", 10, final_demand=True))
    analyst.ingest("--replace", gsp_demand=demand("BESS", "_P", 10))
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand") == {"BESS": (0, "complete")}


def test_only_embedded_export_is_paid(analyst):
    analyst.ingest(
        sites="party_id,voltage,annual_mwh,capacity_kva\nT,transmission,1000,\nE,ehv,,1000",
        gsp_demand=pl.concat(demand(party, "_L", 0, 200) for party in "TE"),
        published_triads=TRIADS,
    )
    analyst("run", *YEAR)
    assert analyst.rows("SELECT party_id, embedded_export_gbp FROM demand_charges") == [("E", -3_454_720), ("T", 0)]


def test_a_party_with_no_band_has_no_total(analyst):
    analyst.ingest(gsp_demand=demand("WORKS", "_L", 1), published_triads=TRIADS)
    assert "no_band" in analyst("run", *YEAR).err
    assert analyst.rows("SELECT total_gbp, known_gbp, status FROM bills") == [(None, 14_130.21, "incomplete")]
    said = analyst("explain", "WORKS", *YEAR).out
    assert "Total" not in said and "is incomplete" in said and "residual: not known" in said


def test_a_gap_marks_only_the_bills_that_rest_on_it(analyst):
    june, january = (pl.col("settlement_date").dt.month() != month for month in (6, 1))
    series = [
        demand("HH_JUNE", "_L", 1).filter(june),
        demand("HH_TRIAD", "_L", 1).filter(january),
        demand("NHH_JUNE", "_L", 1, demand_class="nhh").filter(june),
        demand("NEW", "_L", 1, first="2026-12-01", demand_class="nhh"),
    ]
    sites = "party_id,voltage,capacity_kva,connected_from\nNEW,hv,1000,2026-12-01\n"
    sites += "HH_JUNE,hv,1000,\nHH_TRIAD,hv,1000,\nNHH_JUNE,hv,1000,"
    analyst.ingest(sites=sites, gsp_demand=pl.concat(series), published_triads=TRIADS)
    analyst("run", *YEAR)
    reasons = dict(analyst.rows("SELECT payer_id, reasons FROM bills"))
    assert reasons == {"HH_JUNE": None, "HH_TRIAD": "triad_reading_missing", "NHH_JUNE": "demand_gap", "NEW": None}


def test_a_year_that_is_still_running(analyst):
    series = [demand(kind.upper(), "_L", 1, last="2026-10-31", demand_class=kind) for kind in ("hh", "nhh")]
    analyst.ingest(sites=SITES + "HH,hv,1000,\nNHH,hv,1000,", gsp_demand=pl.concat(series))
    analyst("run", *YEAR)
    assert analyst.rows("SELECT payer_id, status FROM bills") == [("HH", "estimated"), ("NHH", "estimated")]
    assert analyst.rows("SELECT volume FROM demand_charge_lines") == [(1,), (3 * 365,)]


def test_a_few_days_are_too_little_to_estimate_from(analyst):
    series = [demand(kind.upper(), "_L", 1, last="2026-04-03", demand_class=kind) for kind in ("hh", "nhh")]
    analyst.ingest(sites=SITES + "HH,hv,1000,\nNHH,hv,1000,", gsp_demand=pl.concat(series))
    analyst("run", *YEAR)
    assert analyst.rows("SELECT payer_id, status FROM bills") == [("HH", "incomplete"), ("NHH", "provisional")]


def test_instalments_fall_while_connected_and_leave_a_balance(analyst):
    months = [f"{2026 + (month < 4)}-{month:02}" for month in range(1, 13)]
    analyst.ingest(
        **registers(1, "L,LATE,onshore_wind,100 D,DONE,onshore_wind,100", "LATE,2027-01-15,100 DONE,2026-04-01,100"),
        sites="party_id,voltage,capacity_kva,connected_from,connected_to\nNEW,hv,2500,2027-01-01,\nGONE,hv,2500,,2026-06-30",
        billed="payer_id,charge,month,billed_gbp\nLATE_WF,generation,2026-04,5\n"
        + "\n".join(f"done,generation,{month},100000" for month in months),
    )
    analyst("run", *YEAR)
    spans = {
        payer: rest
        for payer, *rest in analyst.rows("SELECT payer_id, min(month), count(*) FROM instalments GROUP BY 1")
    }
    assert spans == {
        "LATE": ["2027-01-01", 3],
        "NEW": ["2027-01-01", 3],
        "GONE": ["2026-04-01", 3],
        "DONE": ["2026-04-01", 12],
    }
    # 100 MW at 0.396831 × 26.532717 + 17.674559 − 2.47676 = £25.726804/kW.
    assert (
        analyst.value("SELECT round(sum(instalment_gbp), 2) FROM instalments WHERE payer_id = 'LATE'") == 2_572_680.40
    )
    assert analyst.value("SELECT balance_gbp FROM reconciliation WHERE payer_id = 'DONE'") == 1_372_680.40
    assert "Did you mean LATE" in found(analyst, "billed_payer_unknown")["LATE_WF"]
    assert list(found(analyst, "balance_left")) == ["DONE"]


def test_an_invoice_with_no_charge_is_for_its_payers_only_bill(analyst):
    """The battery has a demand bill too, for its station demand unit."""
    units = "W,WIND,onshore_wind,100 B,BESS,battery,100 D,BESS,station_demand,0"
    analyst.ingest(
        **registers(1, units, "WIND,2026-04-01,100 BESS,2026-04-01,100"),
        sites=SITES + "SHOP,hv,2500,",
        billed="payer_id,month,billed_gbp\nwind,2026-04,1\nWIND,2026-05,20\n"
        "SHOP,2026-04,300\nBESS,2026-04,4\nNO,2026-04,5\nTotal,,£330",
    )
    analyst.ingest(billed="payer_id,charge,month,billed_gbp\nWIND,generation,2026-05,3000")
    analyst.ingest(billed="payer_id,charge,month,billed_gbp\nWind,generation,2026-05,4000")  # It corrects the last.
    analyst("run", *YEAR)
    paid = analyst.rows("SELECT payer_id, charge, billed_gbp FROM reconciliation WHERE billed_gbp > 0 ORDER BY 1")
    assert paid == [("SHOP", "demand", 300), ("WIND", "generation", 4001)]
    unclear = found(analyst, "billed_charge_unclear")
    assert list(unclear) == ["BESS"] and "two bills" in unclear["BESS"]
    assert found(analyst, "billed_payer_unknown") == {"NO": "billed has rows for it, but it has no bill."}


def test_the_later_invoice_stands_whichever_of_them_gives_a_charge(analyst):
    stated, bare = "payer_id,charge,month,billed_gbp\nSHOP,demand,2026-04,", "payer_id,month,billed_gbp\nshop,2026-04,"
    analyst.ingest(sites=SITES + "SHOP,hv,2500,", billed=stated + "1")
    for rows, gbp, superseded in ((bare, 20, ["SHOP"]), (bare, 300, ["SHOP"]), (stated, 4000, [])):
        analyst.ingest(billed=f"{rows}{gbp}")
        analyst("run", *YEAR)
        assert analyst.value("SELECT billed_gbp FROM reconciliation") == gbp
        assert list(found(analyst, "invoice_superseded")) == superseded
    assert "row 3, column charge" in analyst.ingest(billed=stated + "1\nSHOP,,2026-04,2", expect=2).err


def test_an_invoice_is_reconciled_though_no_part_of_its_bill_is_known(analyst):
    """The station has no row in tec."""
    analyst.ingest(stations="station_id,generation_zone\nFARM,1", billed="payer_id,month,billed_gbp\nFARM,2026-04,7")
    analyst("run", *YEAR)
    assert analyst.rows("SELECT payer_id, billed_gbp, status FROM reconciliation") == [("FARM", 7, "incomplete")]


def test_an_mpan_may_be_typed_with_spaces_or_in_full(analyst):
    analyst.ingest(
        sites=SITES + "SHOP,hv,2500,",
        meters="meter_id,party_id\n1200012345678,SHOP",
        billed="payer_id,month,billed_gbp\nS 00 845 123 12 0001 2345 678,2026-04,5",
    )
    assert "Party SHOP" in analyst("explain", "12 0001 2345 678", *YEAR).out
    assert analyst.rows("SELECT payer_id, billed_gbp FROM reconciliation") == [("SHOP", 5)]
    analyst("remove", "meters", "--id", "12 0001 2345 678")
    assert analyst.value("SELECT count(*) FROM meters") == 0


def test_a_sites_invoice_beside_its_meters_is_remarked_on(analyst):
    analyst.ingest(
        sites=SITES + "SHOP,hv,2500,",
        meters="meter_id,party_id\nM1,SHOP\nM2,SHOP",
        billed="payer_id,month,billed_gbp\nM1,2026-04,1\nM2,2026-04,2\nM1,2026-05,3\nshop,2026-05,3",
    )
    analyst("run", *YEAR)
    assert found(analyst, "billed_twice") == {"SHOP": "Its rows for May 2026 (M1, shop) are added up."}
    replaced = analyst.ingest("--replace", billed="payer_id,month,billed_gbp\nM1,2026-04,1")
    assert "--replace took out 3 stored rows of billed for M1, M2, shop" in replaced.err
