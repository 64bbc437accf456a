"""A single station on round-number tariffs, for model-labelled cases."""

import polars as pl

from support import half_hours

ZONES = """
    charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw
    2026/27,1,4,20,10
    2026/27,2,-4,-10,0
"""
GENERIC = """
    charging_year,technology,alf
    2026/27,onshore_wind,0.4
    2026/27,battery,0.1
    2026/27,solar,0.15
    2026/27,ccgt_chp,0.5
    2026/27,nuclear,0.8
"""
ADJUSTMENT = "charging_year,name,value\n2026/27,adjustment_gbp_per_kw,-2"


def station(analyst, units, tec="S,2010-04-01,100", zone=1, **tables):
    """One station S. `units` gives each unit's technology and installed MW."""
    analyst.ingest(
        stations=f"station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw\nS,{zone},0,0",
        units="bmu_id,station_id,technology,installed_capacity_mw\n"
        + "\n".join(f"{name},S,{kind},{mw}" for name, (kind, mw) in units.items()),
        tec="station_id,effective_from,tec_mw,effective_to,product\n" + tec,
        generation_locational=ZONES,
        generic_alfs=GENERIC,
        parameters=ADJUSTMENT,
        **tables,
    )


def steady(first="2022-04-01", last="2025-03-31", **mw):
    return pl.concat(half_hours(first, last, bmu_id=name, metered_mwh=level / 2) for name, level in mw.items())
