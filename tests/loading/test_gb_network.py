"""The Great Britain case, from the reference data, against NESO's published tariffs."""

import shutil

import openpyxl
import polars as pl
import pytest

from tnuos.cli.main import main

from support import Analyst, reference

ELEMENTS = {"demand": ("peak", "year_round"), "generation": ("peak", "shared", "not_shared")}


def build(folder, year, *options, edit=None):
    sources = shutil.copytree(reference("network"), folder / "in")
    book = shutil.copy(reference("neso_tariffs", "tnuos_2026_27_tables.xlsx"), sources)
    if edit:
        sheets = openpyxl.load_workbook(book, data_only=True)
        edit(sheets)
        sheets.save(book)
    with pytest.raises(SystemExit, match="0"):
        main(["network", str(sources), "--year", year, "--out", str(folder), *map(str, options)])
    analyst = Analyst(folder)
    analyst("ingest", folder / "tables")
    analyst.said = analyst("run", "--year", year).err
    return analyst


def errors(analyst, side, ours, published):
    total = " + ".join(f"ours.{name}_gbp_per_kw - theirs.{name}_gbp_per_kw" for name in ELEMENTS[side])
    both = f"{ours}_{side}_locational AS ours JOIN {published} AS theirs USING (charging_year, {side}_zone)"
    return analyst.rows(f"SELECT count(*), avg(abs({total})), max(abs({total})) FROM {both}")[0]


def worst_of_three_plants(analyst):
    """The largest mean error in the tariff of wind at 45%, a battery at 8% and gas at 40%."""
    peak, shared, alone = (f"(ours.{name}_gbp_per_kw - theirs.{name}_gbp_per_kw)" for name in ELEMENTS["generation"])
    plants = f"0.45 * {shared} + {alone}", *(f"{peak} + {alf} * ({shared} + {alone})" for alf in (0.08, 0.4))
    both = "model_generation_locational ours JOIN generation_locational theirs USING (charging_year, generation_zone)"
    return max(analyst.value(f"SELECT avg(abs({plant})) FROM {both}") for plant in plants)


@pytest.fixture(scope="module")
def final(tmp_path_factory):
    return build(tmp_path_factory.mktemp("gb"), "2026/27")


def test_the_published_year(final):
    for side, (zones, mean, worst) in {"demand": (14, 1.0, 2), "generation": (27, 1.5, 7)}.items():
        found = errors(final, side, "model", f"{side}_locational")
        assert found[0] == zones and found[1] <= mean and found[2] <= worst
        stated = final.value(f"SELECT DISTINCT mean_error_gbp_per_kw FROM model_{side}_locational")
        assert stated == pytest.approx(found[1] if side == "demand" else worst_of_three_plants(final), abs=0.005)
    assert final.value("SELECT sum(demand_mw) FROM nodes") == pytest.approx(56_461.3, abs=0.5)  # Table AA's total.
    assert final.value("SELECT factor FROM link_factors WHERE link = 'Shetland'") == 12.35  # 63.6241 / 269 / 0.0191576.
    assert "on a rating" not in final.said


def test_the_workbooks_zonal_tariffs_change_nothing(final, tmp_path):
    def double(sheets):
        for name in ("T2", "T3 & Fig 1", "T9", "T25", "T26"):
            for cell in (cell for row in sheets[name].iter_rows() for cell in row if isinstance(cell.value, float)):
                cell.value *= 2

    changed = build(tmp_path, "2026/27", edit=double)
    for side in ELEMENTS:
        assert changed.rows(f"FROM model_{side}_locational") == final.rows(f"FROM model_{side}_locational")


@pytest.mark.parametrize("year", ["2025/26", "2030/31"])
def test_the_furthest_years(tmp_path, year):
    fixes = tmp_path / "fixes.csv"
    fixes.write_text("name,node\nCarnedd Wen Wind Farm,TRAW4")
    analyst = build(tmp_path, year, "--corrections", fixes)
    matched = pl.read_csv(tmp_path / "matching.csv").filter(kind="project", name="Carnedd Wen Wind Farm")
    assert errors(analyst, "demand", "model", "published_hh_tariffs")[1] <= 2
    assert "on a rating" not in analyst.said and "node_in_other_zone" not in analyst.said
    assert analyst.value("SELECT count(*) FROM wider_tariffs") == 27
    if year == "2030/31":
        assert matched.select("node", "basis").row(0) == ("TRAW40", "correction")
        assert errors(analyst, "demand", "anchored", "published_hh_tariffs")[1] <= 2
        peak = "avg(abs(ours.peak_gbp_per_kw - theirs.peak_gbp_per_kw))"
        both = "model_demand_locational ours JOIN demand_locational theirs USING (charging_year, demand_zone)"
        assert analyst.value(f"SELECT {peak} FROM {both}") <= 2 and "not to be used" not in analyst.said
        assert analyst.rows("SELECT DISTINCT basis FROM wider_tariffs") == [("forecast",)]
        assert "Its mean error was" in analyst("run", "--year", year, "--set", "locational=model").err
        elements = "charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n"
        analyst.ingest(demand_locational=elements + "\n".join(f"{year},{zone},20,0" for zone in range(1, 15)))
        assert "not to be used" in analyst("run", "--year", year, "--set", "locational=model").err
