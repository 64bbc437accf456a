"""Registers: the stations, units and sites that are charged."""

import dataframely as dy
import polars as pl

from tnuos.schemas import columns as c
from tnuos.schemas.tables import Kind, table
from tnuos.schemas.vocabulary import (
    BANDS,
    CONNECTION_TYPES,
    GSP_GROUPS,
    MEASUREMENT_CLASSES,
    STATION_DEMAND,
    TECHNOLOGIES,
    UNMETERED,
    VOLTAGES,
)


def _effective_to() -> dy.Date:
    in_order = {"is before effective_from": lambda last: last >= pl.col("effective_from")}
    return c.day("the last day that it holds, or nothing", optional=True, check=in_order)


def _connected_from() -> dy.Date:
    return c.day("the first day connected", optional=True)


def _connected_to() -> dy.Date:
    in_order = {"is before connected_from": lambda last: last >= pl.col("connected_from")}
    return c.day("the last day connected", optional=True, check=in_order)


def _assumed() -> dy.String:
    return c.text(
        "what the row only assumes, which makes a bill that rests on it `estimated`; or nothing", optional=True
    )


@table(Kind.REGISTER)
class Stations(dy.Schema):
    """Power stations. A local tariff given as a figure wins over one that is named, and that over the model's.
    `demand_zone` prices a station's imports in the Triads."""

    station_id = c.station_id(key=True)
    generation_zone = c.generation_zone()
    embedded = c.flag("true if connected to a distribution network", default=False)
    node = c.identifier("node", "the station's node in the transport model", optional=True)
    local_circuit_gbp_per_kw = c.number("£/kW", optional=True)
    local_substation_gbp_per_kw = c.number("£/kW", optional=True)
    local_circuit = c.text("a substation named in local_circuit_tariffs", optional=True)
    offshore_tariff = c.text("a generator named in offshore_tariffs", optional=True)
    substation_kv = c.integer("the voltage of the station's substation: 132, 275 or 400", 1, optional=True)
    substation_redundancy = c.flag("true if that substation has redundancy", default=False)
    substation_mw = c.number("all the TEC at that substation, if more than the station's own", 0, optional=True)
    demand_zone = c.demand_zone(optional=True)
    name = c.text("the station's name", optional=True)
    published_project = c.text("its project in published_local_assets", optional=True)
    assumed = _assumed()
    source = c.source()
    owner = c.text("the company that holds its TEC, by which comparisons add up", optional=True)


@table(Kind.REGISTER, has_history=True)
class Units(dy.Schema):
    """The BM Units of each station. A unit may have several rows, whose dates do not overlap."""

    bmu_id = c.bmu_id(in_key=True)
    station_id = c.station_id()
    technology = c.choice(TECHNOLOGIES)
    installed_capacity_mw = c.number(
        "installed capacity in MW, above 0 (or 0, for station_demand)",
        check={"is not above 0": lambda mw: (mw > 0) | ((mw == 0) & (pl.col("technology") == STATION_DEMAND))},
    )
    effective_from = c.effective_from()
    effective_to = _effective_to()
    assumed = _assumed()
    source = c.source()


@table(Kind.REGISTER)
class Tec(dy.Schema):
    """Transmission Entry Capacity. A `tec` row holds until the station's next one; `sttec` and `ldtec` add to it,
    until effective_to or else the end of their charging year."""

    station_id = c.station_id(key=True)
    effective_from = c.day("the first day that it holds, like 2026-04-01", key=True)
    tec_mw = c.number("MW, 0 or more", 0)
    effective_to = _effective_to()
    product = c.choice(("tec", "sttec", "ldtec"), key=True, default="tec")
    assumed = _assumed()
    source = c.source()


@table(Kind.REGISTER)
class FleetLoaded(dy.Schema):
    """Kept by `tnuos fleet`: a digest of each station's rows as it loaded them. Rows that differ are the user's."""

    station_id = c.station_id(key=True)
    digest = c.text()


@table(Kind.BY_YEAR)
class StationAlfs(dy.Schema):
    """A station's known ALF, such as the one that NESO publishes. It wins over one worked out from metering."""

    charging_year = c.charging_year()
    station_id = c.station_id(key=True)
    alf = c.number("a fraction from 0 to 1", 0, 1)
    source = c.source()
    stage = c.stage()


@table(Kind.BY_YEAR)
class ResidualSites(dy.Schema):
    """Each party's Final Demand sites, by residual band: for the year or a month, and in all zones or one."""

    charging_year = c.charging_year(in_key=True)
    party_id = c.party_id(in_key=True)
    band = c.choice(BANDS, in_key=True)
    site_days = c.number(
        "sites times days, 0 or more",
        0,
        optional=True,
        check={"is allowed only for Unmetered": lambda days: days.is_not_null() | (pl.col("band") == UNMETERED)},
    )
    unmetered_mwh = c.number(
        "MWh of unmetered supply, on the Unmetered band's row",
        0,
        optional=True,
        check={
            "does not suit the band": lambda mwh: (
                pl.when(pl.col("band") == UNMETERED).then(mwh.is_not_null()).otherwise(mwh.fill_null(0) == 0)
            )
        },
    )
    stage = c.stage()
    month = c.month(of_year=True, optional=True, in_key=True)
    demand_zone = c.demand_zone(optional=True, in_key=True)


@table(Kind.BY_YEAR)
class DemandForecasts(dy.Schema):
    """A party's own forecast of its whole year in a zone. A row with a later from_month revises the figures that it
    gives."""

    charging_year = c.charging_year(in_key=True)
    party_id = c.party_id(in_key=True)
    demand_zone = c.demand_zone(in_key=True)
    from_month = c.month(of_year=True, optional=True, in_key=True)
    hh_triad_kw = c.number("mean HH import in the Triads, in kW, 0 or more", 0, optional=True)
    embedded_export_kw = c.number("mean export in the Triads, in kW, 0 or more", 0, optional=True)
    nhh_evening_kwh = c.number(
        "the year's NHH kWh from 4pm to 7pm, 0 or more; or hh_triad_kw or embedded_export_kw",
        0,
        optional=True,
        check={
            "leaves the row with no figure": lambda kwh: pl.coalesce(
                kwh, "hh_triad_kw", "embedded_export_kw"
            ).is_not_null()
        },
    )


@table(Kind.REGISTER, has_history=True)
class Sites(dy.Schema):
    """Single demand sites. A site may have several rows, whose dates do not overlap. One with no `band` is put in the
    band of its size."""

    party_id = c.party_id(in_key=True)
    voltage = c.choice(VOLTAGES)
    capacity_kva = c.number("agreed import capacity in kVA; none for an LV site without one", 0, optional=True)
    annual_mwh = c.number("yearly consumption in MWh; if absent, measured from gsp_demand", 0, optional=True)
    final_demand = c.flag("true, or false for Non-Final Demand, which pays no residual", default=True)
    connected_from = _connected_from()
    connected_to = _connected_to()
    shared_gsp = c.text("for a transmission site, a site_code in shared_gsps", optional=True)
    demand_zone = c.demand_zone(optional=True)
    line_loss_factor = c.number("a factor such as 1.085, not the class's code", 0.5, 2, optional=True)
    effective_from = c.effective_from()
    effective_to = _effective_to()
    band = c.choice(BANDS, optional=True)


@table(Kind.REGISTER)
class Meters(dy.Schema):
    """The meters of each site. Their readings in `gsp_demand`, under meter_id, add up to the site's. A meter's
    connection_type, or else its measurement_class, decides whether it pays at the Triads or on 4-7pm energy."""

    meter_id = c.identifier("party", "an MPAN or any other id", key=True)
    party_id = c.party_id()
    connected_from = _connected_from()
    connected_to = _connected_to()
    connection_type = c.choice(CONNECTION_TYPES, optional=True)
    measurement_class = c.choice(MEASUREMENT_CLASSES, optional=True)


@table(Kind.REGISTER)
class LoadedAsMeter(dy.Schema):
    """Kept by ingest: the ids in `gsp_demand` that came from a meter export, and so need a line loss factor."""

    party_id = c.party_id(key=True)
    class_stated = c.flag("true if an option said whether it is HH or NHH", optional=True)


@table(Kind.REGISTER, by_name_only=True)
class SplitHours(dy.Schema):
    """Kept by ingest: the days on which an id's half hours in `gsp_demand` are halves of hourly readings."""

    party_id = c.party_id(key=True)
    settlement_date = c.settlement_date(key=True)


@table(Kind.REGISTER)
class Customers(dy.Schema):
    """Typical Final Demand customers. A run bills each of them in every zone."""

    customer = c.text("a name", key=True)
    band = c.choice(BANDS)
    demand_class = c.choice(("hh", "nhh"))
    triad_kw = c.number("mean kW in the Triads, 0 or more; only HH demand pays on it", 0)
    evening_kwh = c.number("kWh a year from 4pm to 7pm, 0 or more", 0)
    annual_kwh = c.number(
        "kWh a year, at least evening_kwh", check={"is below evening_kwh": lambda kwh: kwh >= pl.col("evening_kwh")}
    )
    source = c.source()


@table(Kind.REGISTER)
class StatedFinal(dy.Schema):
    """Kept by ingest: the parties whose rows in a table said that final_demand is true, and did not just default."""

    party_id = c.party_id(key=True)
    stated_in = c.choice(("sites", "gsp_demand"), key=True)


@table(Kind.REGISTER)
class Billed(dy.Schema):
    """The ledger of invoices and credit notes. A credit note is a negative amount. A row is for its period, or else
    for its month. Only a payer that has both a generation and a demand bill needs `charge`."""

    payer_id = c.identifier("payer", "a station_id, party_id or meter_id", in_key=True)
    charge = c.choice(("generation", "demand"), optional=True, in_key=True)
    month = c.month(in_key=True)
    billed_gbp = c.number("£")
    invoice_id = c.identifier("invoice", "the number of the invoice or credit note", optional=True, in_key=True)
    period_from = c.day(
        "the first day that it is for, with period_to; or neither",
        optional=True,
        check={"needs period_to beside it": lambda first: first.is_null() | pl.col("period_to").is_not_null()},
    )
    period_to = c.day(
        "the last day that it is for, with period_from; or neither",
        optional=True,
        check={
            "is before period_from": lambda last: last >= pl.col("period_from"),
            "needs period_from beside it": lambda last: last.is_null() | pl.col("period_from").is_not_null(),
        },
    )


@table(Kind.REGISTER)
class BmUnits(dy.Schema):
    """Elexon's BM Unit list. It makes a National Grid id another name for its Elexon id."""

    bmu_id = c.bmu_id(key=True)
    national_grid_id = c.text(optional=True)
    name = c.text(optional=True)
    lead_party = c.text(optional=True)
    unit_type = c.text("Elexon's letter: T, E, I, S and so on", optional=True)
    fuel_type = c.text("as Elexon gives it", optional=True)
    generation_capacity_mw = c.number("MW", optional=True)
    gsp_group = c.choice(GSP_GROUPS, optional=True)


@table(Kind.REGISTER)
class FuelTypes(dy.Schema):
    """Elexon's fuel type sheet. It fills the BM Unit list's gaps in a draft of `units`."""

    national_grid_id = c.text(key=True)
    fuel_type = c.text("as Elexon gives it", optional=True)
