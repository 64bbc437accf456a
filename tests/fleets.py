"""Small synthetic registers for model-labelled cases, on NESO's 2026/27 tariffs."""

import polars as pl

from support import half_hours

YEAR = ("--year", "2026/27")
TRIADS = """
    charging_year,settlement_date,settlement_period
    2026/27,2026-11-25,35
    2026/27,2027-01-06,35
    2026/27,2027-02-10,36
"""
TRIAD_DAYS = pl.col("settlement_date").cast(pl.String).is_in(["2026-11-25", "2027-01-06", "2027-02-10"])


def registers(zone, units, tec, **columns):
    """The three registers. Every station that `units` names is in one zone, with local tariffs of 0."""
    names = dict.fromkeys(line.split(",")[1] for line in units.split())
    stations = pl.DataFrame({"station_id": list(names)}).with_columns(
        **{"generation_zone": zone, "local_circuit_gbp_per_kw": 0, "local_substation_gbp_per_kw": 0} | columns
    )
    return {
        "stations": stations,
        "units": "bmu_id,station_id,technology,installed_capacity_mw,effective_from,effective_to\n" + _padded(units, 6),
        "tec": "station_id,effective_from,tec_mw,effective_to,product\n" + _padded(tec, 5),
    }


def _padded(rows, width):
    return "\n".join(row + "," * (width - 1 - row.count(",")) for row in rows.split())


def output(*runs):
    """`metered` and an equal `fpn`. Each run is a unit, its first and last dates, and its steady MW."""
    rows = pl.concat(half_hours(first, last, bmu_id=unit, metered_mwh=mw / 2) for unit, first, last, mw in runs)
    return {"metered": rows, "fpn": rows.rename({"metered_mwh": "fpn_mwh"})}


def demand(party, group, import_mw, export_mw=0.0, first="2026-04-01", last="2027-03-31", **columns):
    given = {"party_id": party, "gsp_group": group, "demand_class": "hh"} | columns
    return half_hours(first, last, **given, import_mwh=import_mw / 2, export_mwh=export_mw / 2)


def bills(analyst, scenario="baseline", charge="generation"):
    where = f"scenario = '{scenario}' AND charge = '{charge}' AND charging_year = '2026/27'"
    return {
        payer: tuple(rest)
        for payer, *rest in analyst.rows(f"SELECT payer_id, total_gbp, status FROM bills WHERE {where}")
    }


def found(analyst, code):
    """The messages with a code, by payer."""
    query = f"SELECT payer_id, string_agg(DISTINCT message, ' ') FROM findings WHERE code = '{code}' GROUP BY 1"
    return dict(analyst.rows(query))
