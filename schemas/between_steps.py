"""The tables that steps hand to one another, and that are not stored. A step may give more columns than these."""

import dataframely as dy

from tnuos.schemas import columns as c
from tnuos.schemas.bills import Bills
from tnuos.schemas.demand_results import DemandTariffs, Rates, ResidualTariffs, Zone
from tnuos.schemas.generation_results import WiderTariffs
from tnuos.schemas.registers import Sites, Stations
from tnuos.schemas.results import RunChecks
from tnuos.schemas.tables import Kind, table

between_steps = table(Kind.BETWEEN_STEPS)


class OfStation(dy.Schema):
    station_id = c.text(key=True)


class Stretch(dy.Schema):
    first_day = c.day()
    last_day = c.day()


@between_steps
class TecInYear(OfStation, Stretch):
    """Each stretch of the year in which a station holds one amount of TEC, STTEC and LDTEC together."""

    tec_mw = c.number()


@between_steps
class StationsInYear(Stations):
    """The stations that have units and capacity in the year. `exemption` says why one pays nothing."""

    tec_mw = c.number()
    technology = c.text()
    tariff_class = c.text()
    exemption = c.text(optional=True)
    compiled = c.text(optional=True)


@between_steps
class UnitsInYear(OfStation):
    """The generating units of `stations_in_year`, each at its highest capacity in the year."""

    bmu_id = c.text(key=True)
    technology = c.text()
    installed_capacity_mw = c.number()


@between_steps
class ExportingWithoutTec(OfStation):
    """The stations that generate in the year and hold no TEC."""


@between_steps
class LiableStations(OfStation):
    """Every station that is due a bill, and whether it holds STTEC or LDTEC."""

    has_short_term = c.flag()


@between_steps
class YearlyOutput(OfStation):
    """The output of each station and unit in each ALF year. bmu_id is empty for a station's own row."""

    bmu_id = c.text(optional=True)
    data_year = c.text()
    output_mwh = c.number()
    capacity_mwh = c.number()
    coverage = c.number()
    full_year = c.flag()


@table(Kind.BETWEEN_STEPS, limits_of="generation_locational")
class GenerationZones(dy.Schema):
    """The locational elements of the wider tariff that the run uses."""

    generation_zone = c.integer(key=True)
    peak_gbp_per_kw = c.number()
    shared_gbp_per_kw = c.number()
    not_shared_gbp_per_kw = c.number()
    basis = c.text()


@between_steps
class EarlierAdjustment(dy.Schema):
    """NESO's adjustment tariff of the latest earlier year that has one."""

    charging_year = c.text(key=True)
    value = c.number()


@between_steps
class LocalTariffs(OfStation):
    """Each paying station's local tariff and charge."""

    local_circuit_gbp_per_kw = c.number(optional=True)
    local_substation_gbp_per_kw = c.number(optional=True)
    offshore_gbp_per_kw = c.number(optional=True)
    local_gbp_per_kw = c.number()
    local_gbp = c.number()


@between_steps
class StationCharges(LocalTariffs):
    """`generation_charges`, before it has its bills' statuses."""

    exemption = c.text(optional=True)
    compiled = c.text(optional=True)
    tec_mw = c.number()
    chargeable_mw = c.number()
    wider_gbp = c.number()
    short_term_gbp = c.number()
    total_gbp = c.number()
    peak_mw = c.number(optional=True)


@between_steps
class FlaggedSites(Sites):
    """The rows of `sites`, with the one final_demand that holds for both a site's residual and its demand."""


class OfParty(dy.Schema):
    party_id = c.text(key=True)


@between_steps
class DemandSpans(OfParty):
    """Each unbroken run of readings in `gsp_demand` that counts, under the party that pays for it."""

    meter_id = c.text()
    gsp_group = c.text()
    demand_class = c.text()
    final_demand = c.flag()


@between_steps
class EstimatedSeries(dy.Schema):
    """The meters whose year is estimated, with the last day that each was read, and the period index after it."""

    meter_id = c.text()
    supply = c.integer()
    read_to = c.day()
    read_slot = c.integer()


@between_steps
class WholeYearVolumes(OfParty):
    """`demand_volumes` plus `demand_estimates`: what each party is charged on."""

    demand_zone = c.integer(key=True)
    demand_class = c.text(key=True)
    final_demand = c.flag(key=True)
    triad_mw = c.number(optional=True)
    triad_export_mw = c.number(optional=True)
    evening_mwh = c.number()
    annual_mwh = c.number()


@between_steps
class EarlierImports(dy.Schema):
    """Each station's row of `station_imports` in the latest earlier year that has one."""

    station_id = c.text(key=True)
    triad_mw = c.number()
    triad_export_mw = c.number(optional=True)
    unread = c.integer()
    from_year = c.text()


@between_steps
class LatestForecasts(OfParty):
    """The volumes of `demand_forecasts` as last revised, with losses."""

    demand_zone = c.integer(key=True)
    demand_class = c.text(key=True)
    final_demand = c.flag(key=True)
    triad_mw = c.number(optional=True)
    triad_export_mw = c.number()
    evening_mwh = c.number(optional=True)
    line_loss_factor = c.number()


@between_steps
class ForecastVolumes(LatestForecasts):
    """Those of `latest_forecasts` that stand in for readings."""


@between_steps
class ResidualPayers(OfParty):
    """Each party's site days in each band, with the days that they fall on where those are known."""

    band = c.text(optional=True)
    site_days = c.number(optional=True)
    unmetered_mwh = c.number(optional=True)
    basis = c.text(optional=True)
    on_readings = c.flag(optional=True)
    first_day = c.day(optional=True)
    last_day = c.day(optional=True)


@between_steps
class SiteCounts(OfParty):
    """The rows of `residual_sites` that count: one for a month or a zone comes before one for the whole year or all."""

    band = c.text()
    site_days = c.number(optional=True)
    unmetered_mwh = c.number(optional=True)
    month = c.day(optional=True)
    demand_zone = c.integer(optional=True)


@between_steps
class DemandZones(dy.Schema):
    """The locational elements of the demand tariff that the run uses."""

    demand_zone = c.integer(key=True)
    peak_gbp_per_kw = c.number()
    year_round_gbp_per_kw = c.number()
    basis = c.text()


@between_steps
class MeasuredBases(dy.Schema):
    """Each zone's demand bases, measured from `gsp_demand`."""

    demand_zone = c.integer(key=True)
    hh_triad_mw = c.number()
    nhh_triad_mw = c.number()
    embedded_export_mw = c.number()
    nhh_evening_mwh = c.number()
    basis = c.text()


@between_steps
class UnroundedDemandTariffs(Zone, Rates):
    """The demand tariffs that were worked out, beside their `charging_bases`."""


@between_steps
class DemandTariffsAsPublished(Zone, Rates):
    """The year's best publication of each demand tariff, where that is what serves."""

    basis = c.text()


@between_steps
class ResidualGaps(dy.Schema):
    """What each band's Final 2023/24 tariff has over the one that NESO's own inputs give."""

    band = c.text(key=True)
    gap = c.number()


@between_steps
class WiderTariffStatuses(WiderTariffs):
    """`wider_tariffs` as it is stored, once every finding is known."""


@between_steps
class DemandTariffStatuses(DemandTariffs):
    """`demand_tariffs` as it is stored."""


@between_steps
class ResidualTariffStatuses(ResidualTariffs):
    """`residual_tariffs` as it is stored."""


@between_steps
class ChecksOfTariffs(RunChecks):
    """The rows of `run_checks` that test the tariffs, each with what is wrong or not known."""

    why = c.text()


@between_steps
class GenericAlfsUsed(dy.Schema):
    """The generic ALFs that the run uses: the year's table, or those measured from the store's stations."""

    technology = c.text(key=True)
    alf = c.number()
    source = c.text(optional=True)
    origin = c.text(optional=True)
    stage = c.text(optional=True)
    from_year = c.text(optional=True)


@between_steps
class TariffFigures(dy.Schema):
    """Every tariff and generic ALF that a publication freezes, one figure to a row."""

    table_name = c.text(key=True)
    id = c.text(key=True)
    measure = c.text(key=True)
    value = c.number()


@between_steps
class PaidForExport(OfParty):
    """The parties whose export in a Triad would be paid for."""


@between_steps
class GenerationLines(dy.Schema):
    """The elements of each station's bill, before they have a status."""

    payer_id = c.text(key=True)
    charge = c.text(key=True)
    element = c.text(key=True)
    amount = c.number(optional=True)
    rests_on = dy.List(dy.String())
    zones = dy.List(dy.Int32(), nullable=True)


@between_steps
class DemandLines(GenerationLines):
    """The elements of each party's bill, before they have a status."""


class Term(dy.Schema):
    payer_id = c.text()
    element = c.text()
    term = c.text()


@between_steps
class StationTerms(Term):
    """The rates and volumes whose products make up each line of a station's bill."""

    rate = c.number(optional=True)
    volume = c.number(optional=True)
    volume_if_positive = c.number(optional=True)


@between_steps
class PartyTerms(StationTerms):
    """The same for each line of a party's bill."""


@between_steps
class StationDoubts(Term):
    """How far each doubt could move the rate and the volume of a station's term, and whether that is a hard bound."""

    doubt = c.text()
    rate_down = c.number(optional=True)
    rate_up = c.number(optional=True)
    volume_down = c.number(optional=True)
    volume_up = c.number(optional=True)
    hard = c.flag(optional=True)


@between_steps
class PartyDoubts(StationDoubts):
    """The same for a party's term."""


@between_steps
class BillRanges(Bills):
    """`bills` as it is stored, with each one's range."""


@between_steps
class Invoices(dy.Schema):
    """`billed`, added up by payer and month. Where rows have their own periods, covered_gbp is due for their days."""

    payer_id = c.text(key=True)
    charge = c.text(optional=True)
    month = c.day(key=True)
    billed_gbp = c.number()
    covered_gbp = c.number(optional=True)
    comparable = c.flag(default=True)
    slack_gbp = c.number(default=0.0)


@between_steps
class FinalElements(dy.Schema):
    """The wider elements of each year that has Final ones, from which other years' are forecast."""

    charging_year = c.text(key=True)
    generation_zone = c.integer(key=True)
    peak_gbp_per_kw = c.number()
    shared_gbp_per_kw = c.number()
    not_shared_gbp_per_kw = c.number()


@between_steps
class ForecastGenerationLocational(dy.Schema):
    """The forecast of the wider elements, whether or not the run uses it."""

    generation_zone = c.integer(key=True)
    peak_gbp_per_kw = c.number()
    shared_gbp_per_kw = c.number()
    not_shared_gbp_per_kw = c.number()
