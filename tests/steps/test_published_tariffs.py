"""Runs on the portal's generation and embedded export tariffs. The figures are synthetic."""

from one_station import GENERIC

OPENING = "Publication,Year_FY,Published_Date,Zone_No"
GENERATION = f"{OPENING},SystemPeak_£/kW,SharedYearRound_£/kW,NotSharedYearRound_£/kW,Residual_£/kW"
EXPORT = f"{OPENING},EET(Floored)_£/kW"


def test_a_station_is_billed_on_the_best_publication_so_far(analyst):
    analyst.ingest(
        stations="station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw\nS,1,0,0",
        units="bmu_id,station_id,technology,installed_capacity_mw\nU,S,onshore_wind,100",
        tec="station_id,effective_from,tec_mw\nS,2027-04-01,100",
        generic_alfs=GENERIC.replace("2026/27", "2027/28"),
    )
    for row, gbp_per_kw, status in (
        ("Forecast,2028,2026-05-11,1,4,20,10,-2", 0.4 * 20 + 10 - 2, "estimated"),
        ("Draft,2028,2026-11-30,1,4,30,10,-3", 0.4 * 30 + 10 - 3, "provisional"),
        ("Final,2028,2027-01-29,1,4,40,10,-1", 0.4 * 40 + 10 - 1, "complete"),
        ("Draft,2028,2027-02-01,1,4,50,10,-4", 0.4 * 40 + 10 - 1, "complete"),
    ):
        analyst.ingest(portal=f"{GENERATION}\n{row}")
        analyst("run", "--year", "2027/28")
        assert analyst.rows("SELECT total_gbp, status FROM bills") == [(gbp_per_kw * 100_000, status)]


def test_inputs_win_over_a_final_that_differs_and_the_run_says_so(analyst):
    analyst.ingest(a=f"{GENERATION}\nFinal,2027,2026-01-30,1,9,9,9,-2", b=f"{EXPORT}\nFinal,2027,2026-01-30,14,9")
    analyst("run", "--year", "2026/27")
    assert analyst.value("SELECT peak_gbp_per_kw FROM wider_tariffs WHERE generation_zone = 1") == 3.628060
    assert analyst.value("SELECT count(*) FROM findings WHERE code = 'unlike_published_final'") == 2


def test_the_embedded_export_tariff_serves_alone_and_beside_inputs(analyst):
    query = "SELECT hh_gbp_per_kw, embedded_export_gbp_per_kw FROM demand_tariffs"
    analyst.ingest(portal=f"{EXPORT}\nFinal,2032,2031-01-31,14,10.5")
    analyst("run", "--year", "2031/32")
    assert analyst.rows(query) == [(None, 10.5)]
    analyst.ingest(demand_locational="charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n2031/32,14,3,5")
    analyst("run", "--year", "2031/32")
    assert analyst.rows(query) == [(8, 10.5)]
    analyst("run", "--year", "2031/32", "--set", "agic_gbp_per_kw=1")
    assert analyst.rows(f"{query} WHERE scenario <> 'baseline'") == [(8, 9)]
