"""What the registers assume or leave open, for the stations whose charges rest on it."""

import polars as pl

from tnuos.engine.declaring import ALF_YEARS, step
from tnuos.schemas import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.transforms.generation import capacity
from tnuos.transforms.generation.look_alikes import look_alikes
from tnuos.transforms.peaks import OWNER

ASSUMED = Code(
    "register_assumed",
    "generation",
    "The station's zone, connection, units or TEC is in part a guess, which its row's column `assumed` describes.",
    "To confirm or correct it, ingest the station's row of the table stations, units or tec with `assumed` empty.",
    ESTIMATED,
    ("wider", "local"),
)
HISTORY_ASSUMED = Code(
    "alf_tec_assumed",
    "alf",
    "The station's TEC in the ALF years is assumed.",
    "Ingest its past TEC into the table tec, or give NESO's published ALF for it in the table station_alfs.",
    ESTIMATED,
    ("wider",),
)
SUPERSEDED = Code(
    "own_tec_superseded",
    "generation",
    "Your last row of tec for the station gives way to a later one that `tnuos fleet` loaded, with other MW.",
    "If yours still holds, take the later rows out: tnuos remove tec --id ID --from DATE. In a scenario, "
    "change them too.",
)
TWICE = Code(
    "station_billed_twice",
    "generation",
    "One of the real fleet's stations is billed beside a station of yours that looks like it, or has its BM Unit.",
    "If they are one station, take the fleet's out of stations, units and tec: tnuos remove TABLE --id ID.",
)
TIE = Code(
    "technology_tie",
    "generation",
    "Two technologies have the station's most installed capacity. The first in the alphabet stands for it.",
    "In the table units, give the main one a little more installed_capacity_mw.",
)
NOT_TOGETHER = Code(
    "units_change_in_year",
    "generation",
    "A unit of the station ends during the year. It still counts toward the year's technology and co-location.",
    "If the station was rebuilt, make the new units a station of their own.",
)


@step
def register_checks(
    stations_in_year: Rows,
    units_in_year: Rows,
    units: Rows,
    tec: Rows,
    alfs: OptionalRows,
    known_alfs: Rows,
    year: ChargingYear,
) -> tuple[None, Findings]:
    paying = stations_in_year.filter(pl.col("exemption").is_null())
    own_units, guess = units_in_year.join(paying, on="station_id", how="semi"), pl.col("assumed")
    in_year, earlier = (
        capacity.assumed_tec(tec, *days).join(paying, on="station_id", how="semi")
        for days in ((year.first_day, year.last_day), ALF_YEARS.of(year))
    )
    worked_out = earlier.join(alfs.join(known_alfs, on="station_id", how="anti"), on="station_id", how="semi")
    said = pl.format("It is assumed that {}.", guess)
    mixed = own_units.filter(pl.col("technology").n_unique().over("station_id") > 1)
    return None, [
        *(
            one
            for rows in (paying, in_year)
            for one in ASSUMED.by_payer(rows.drop_nulls("assumed"), "station_id", said)
        ),
        *(
            ASSUMED(text, name, ("wider",))
            for name, text in own_units.drop_nulls("assumed").select("station_id", said).unique().sort(pl.all()).rows()
        ),
        *HISTORY_ASSUMED.by_payer(worked_out, "station_id", said),
        *SUPERSEDED.by_payer(
            capacity.superseded_tec(tec).join(paying, on="station_id", how="semi"),
            "station_id",
            pl.format(
                "Your row of {} MW gives way on {} to one of {} MW that was loaded for you.",
                "own_mw",
                "effective_from",
                "tec_mw",
            ),
        ),
        *_billed_twice(paying, own_units),
        *TIE.each(capacity.tied_technologies(mixed)["station_id"]),
        *NOT_TOGETHER.each(capacity.units_ending(units, year).join(mixed, on=OWNER)["station_id"]),
    ]


def _billed_twice(stations: Rows, units: Rows) -> Findings:
    if stations["compiled"].is_null().all():
        return []
    real = built_in.published("gb_units").select("bmu_id", real="station_id")
    moved = units.join(real, on="bmu_id").filter(pl.col("station_id") != pl.col("real"), pl.col("compiled").is_null())
    both = moved.join(stations.drop_nulls("compiled"), left_on="real", right_on="station_id", how="semi")
    said = pl.format("{} has {}, a unit of {}, and both stations are billed.", "station_id", "bmu_id", "real")
    alike = look_alikes(stations, units).join(both, ["station_id", "real"], "anti")
    looks = pl.format("{} looks like the real fleet's {}, and both stations are billed.", "station_id", "real")
    return [
        finding
        for pairs, message in ((both, said), (alike, looks))
        for payer in ("station_id", "real")
        for finding in TWICE.by_payer(pairs, payer, message)
    ]
