"""Readings and registers that cannot be true, or are unlikely; and readings that their source is not sure of."""

from dataclasses import replace

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear, charging_year
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, IMPORT_ONLY, PROVISIONAL
from tnuos.transforms import plausibility as tests
from tnuos.transforms.demand.meters import LOADED
from tnuos.transforms.demand.sites import connected
from tnuos.transforms.generation.capacity import GENERATING
from tnuos.transforms.generation.winter import Winter
from tnuos.transforms.kernels.profile import INTERIM

_ENERGY, _TRIADS = ("energy", "consumption"), ("triad_readings",)
_ANY = ("wider", "local", *_ENERGY, *_TRIADS)
_AGAIN = "ingest the right readings with --replace"
IMPOSSIBLE = Code(
    "reading_impossible",
    "readings",
    "A few readings are over ten times the capacity, or more than the site's voltage carries. They count as 0.",
    f"Check them, and {_AGAIN}. If they are right, correct the capacity.",
    ESTIMATED,
    _ANY,
)
UNLIKELY = Code(
    "reading_unlikely",
    "readings",
    "Readings do not fit the capacity, their own scale or the unit's other series. They are used as they are.",
    f"Check their unit (MW or kWh for MWh) and sign, and {_AGAIN}. If they are right, check the capacity.",
    ESTIMATED,
    _ANY,
)
GUESSED = Code(
    "reading_estimated",
    "readings",
    "Their source calls some readings estimates.",
    "Ingest the actual readings when they come.",
    ESTIMATED,
    _ANY,
)
EARLY = Code(
    "reading_interim",
    "readings",
    "Readings are of the interim settlement run, II, which later runs replace.",
    "Ingest a later run.",
    PROVISIONAL,
    _ANY,
)
UNREAD = Code(
    "channel_unread",
    "readings",
    "A meter has readings of import and none of export, or the reverse, in some periods. The other counts as 0.",
    "Ingest the other channel.",
    ESTIMATED,
    (*_ENERGY, *_TRIADS, "embedded_export"),
)
REGISTERS = Code(
    "capacity_unlikely",
    "readings",
    "A station's TEC does not fit its units, or a site's capacity its voltage.",
    "Check that TEC and units are in MW and capacity in kVA, and that units has all of the station's.",
    ESTIMATED,
    ("wider", "local", "residual"),
)


def _findings(code: Code, failing: Rows, payer: str, bears_on: tuple[str, ...]) -> Findings:
    return [replace(one, bears_on=bears_on) for one in code.by_payer(failing, payer, pl.col("said"))]


def _of_units(profile: Rows, units: Rows, bears_on: tuple[str, ...]) -> Findings:
    """A unit is tested year by year, against its highest capacity."""
    sizes = units.group_by("bmu_id", "station_id").agg(
        pl.last("technology"), capacity_mw=pl.max("installed_capacity_mw")
    )
    kind = pl.when(column="fpn_mwh").then(pl.lit("FPNs")).otherwise(pl.lit("metering"))
    months = profile.join(sizes, "bmu_id").with_columns(data_year=charging_year(pl.col("first_day")))
    months = months.with_columns(named=pl.format("{}'s {} of {}", "bmu_id", kind, "data_year"))
    years = tests.added_up(months, "station_id", "named", "technology", "capacity_mw")
    failing = [
        (IMPOSSIBLE, tests.set_aside(years)),
        (UNLIKELY, tests.against_capacity(years)),
        (UNLIKELY, tests.reversed_signs(years)),
        (UNLIKELY, tests.reversed_months(months)),
        (UNLIKELY, tests.stuck_metering(months, ["station_id", "bmu_id"])),
        (UNLIKELY, tests.against_own_scale(months, ["station_id", "bmu_id", "column"])),
        (UNLIKELY, tests.against_each_other(months, ["station_id", "bmu_id", "data_year"])),
        (GUESSED, tests.estimated(years)),
        (EARLY, tests.interim(years)),
    ]
    return [one for code, rows in failing for one in _findings(code, rows, "station_id", bears_on)]


@step
def alf_reading_checks(
    output_profile: Rows | None,
    load_factors: OptionalRows,
    alfs: Rows,
    known_alfs: Rows,
    unit_charges: OptionalRows,
    stations_in_year: Rows,
    units: Rows,
) -> tuple[None, Findings]:
    """Findings for doubtful readings in the ALF years, at the paying stations whose ALFs are worked out."""
    if output_profile is None:
        return None, []
    given = known_alfs.join(unit_charges, "station_id", "anti")
    paying = stations_in_year.filter(pl.col("exemption").is_null())
    own = units.join(alfs.join(given, "station_id", "anti"), "station_id", "semi").join(paying, "station_id", "semi")
    over_tec = _findings(
        UNLIKELY, tests.against_tec(load_factors.join(own, "station_id", "semi")), "station_id", ("wider",)
    )
    return None, _of_units(output_profile, own.filter(GENERATING), ("wider",)) + over_tec


@step
def winter_reading_checks(
    winter: Winter, station_charges: OptionalRows, station_imports: OptionalRows, units: OptionalRows
) -> tuple[None, Findings]:
    """Findings for doubtful readings in the winter.

    The winter's metering bears on a station that is paid on its peaks, and on one that imports in the Triads.
    """
    if winter.profile is None:
        return None, []
    resting = {"triad_readings": station_imports.filter(pl.col("triad_mw") > 0)}
    if station_charges.height:
        over = station_charges.filter("winter_over")
        resting |= {"wider": over.filter("wider_negative"), "local": over.filter(pl.col("local_gbp_per_kw") < 0)}
    generating = units.filter(GENERATING)
    return None, [
        finding
        for ground, stations in resting.items()
        if stations.height
        for finding in _of_units(winter.profile, generating.join(stations, "station_id", "semi"), (ground,))
    ]


def doubtful_demand(profile: Rows, sites: Rows) -> list[tuple[Code, Rows]]:
    """The tests of size and scale that each meter or series fails. `profile` has each one's party_id."""
    months = _named(tests.with_site_sizes(profile, sites))
    totals = tests.added_up(months, "party_id", "gsp_group", "named", "column", "capacity_mw", "most_mw")
    alone = pl.col("named").filter(column="import_mwh").n_unique().over("party_id") == 1
    # One of a site's several meters may well carry only a trickle of its capacity.
    sized = totals.filter(alone | (pl.col("highest_mwh") >= pl.col("capacity_mw") * tests.TRICKLE))
    return [
        (IMPOSSIBLE, tests.set_aside(totals)),
        (UNLIKELY, tests.against_capacity(sized)),
        (UNLIKELY, tests.against_voltage(totals)),
        (UNLIKELY, tests.stray_export(totals, sites)),
        (UNLIKELY, tests.against_own_scale(months, [*LOADED, "column"])),
        (UNLIKELY, tests.dead_months(months, LOADED)),
    ]


def _named(profile: Rows) -> Rows:
    kind, channel = pl.col("demand_class").str.to_uppercase(), pl.col("column").str.strip_suffix("_mwh")
    return profile.with_columns(named=pl.format("{} {} of {} in {}", kind, channel, "meter_id", "loaded_group"))


@step
def demand_reading_checks(demand_profile: Rows, triad_marks: Rows, flagged_sites: Rows) -> tuple[None, Findings]:
    totals = tests.added_up(_named(demand_profile), "party_id", *LOADED, "named", "column")
    imports, exports = (totals.filter(column=name) for name in ("import_mwh", "export_mwh"))
    any_reading = [
        *doubtful_demand(demand_profile, flagged_sites),
        (UNLIKELY, tests.no_import(totals, flagged_sites)),
        (UNREAD, tests.unread_import(imports)),
    ]
    findings = []
    for code, rows in any_reading:  # A doubt about one month bears on the Triads only in the winter.
        summer = pl.col("first_day").dt.month().is_between(3, 10) if "first_day" in rows.columns else pl.lit(False)
        findings += _findings(code, rows.filter(summer), "party_id", _ENERGY)
        findings += _findings(code, rows.filter(~summer), "party_id", (*_ENERGY, *_TRIADS))
    findings += _findings(GUESSED, tests.estimated(imports), "party_id", _ENERGY)
    findings += _findings(EARLY, tests.interim(imports), "party_id", _ENERGY)
    exporting = triad_marks.join(exports, LOADED, "semi")
    for code, marked, what, bears_on in (
        (GUESSED, triad_marks.filter("estimated"), "an estimate", _TRIADS),
        (EARLY, triad_marks.filter(run_type=INTERIM), "of the interim run, II", _TRIADS),
        (UNREAD, exporting.filter(channels=IMPORT_ONLY), "of import alone", ("embedded_export",)),
    ):
        days = marked.group_by("party_id").agg(pl.col("settlement_date").unique().sort().cast(pl.String).str.join(", "))
        said = days.with_columns(said=pl.format(f"Its reading in the Triad of {{}} is {what}.", "settlement_date"))
        findings += _findings(code, said, "party_id", bears_on)
    return None, findings


@step
def zone_size_checks(demand_volumes: Rows, demand_bases: Rows) -> tuple[None, Findings]:
    return None, _findings(UNLIKELY, tests.against_zone(demand_volumes, demand_bases), "party_id", (*_ENERGY, *_TRIADS))


@step
def capacity_checks(
    stations_in_year: OptionalRows, units_in_year: OptionalRows, sites: OptionalRows, year: ChargingYear
) -> tuple[None, Findings]:
    paying = stations_in_year.filter(pl.col("exemption").is_null())
    return None, [
        *_findings(REGISTERS, tests.tec_against_units(paying, units_in_year), "station_id", ("wider", "local")),
        *_findings(REGISTERS, tests.capacity_against_voltage(connected(sites, year)), "party_id", ("residual",)),
    ]
