"""Results of generation: load factors, wider tariffs and stations' charges."""

import dataframely as dy

from tnuos.schemas import columns as c
from tnuos.schemas.results import incidental_result, result
from tnuos.schemas.tables import Kind, table


@result
class LoadFactors(dy.Schema):
    """Each station's load factor in each of the five ALF years for which it has TEC and data."""

    station_id = c.text(key=True)
    data_year = c.text(key=True)
    load_factor = c.number()
    coverage = c.number()
    full_year = c.flag()
    output_mwh = c.number()
    capacity_mwh = c.number()


@result
class AlfYears(dy.Schema):
    """How each year was treated in an ALF, and the figure it counted for. bmu_id is empty for a station's own."""

    station_id = c.text()
    bmu_id = c.text(optional=True)
    data_year = c.text()
    output_mwh = c.number()
    capacity_mwh = c.number()
    load_factor = c.number(optional=True)
    coverage = c.number()
    treatment = c.text()
    counted = c.number(optional=True)


@table(Kind.RESULT, limits_of="station_alfs")
class Alfs(dy.Schema):
    """Each station's Annual Load Factor. `basis` is `worked out`, or `station_alfs` where that table gives it."""

    station_id = c.text(key=True)
    alf = c.number()
    technology = c.text()
    full_years = c.integer()
    generic_years = c.integer()
    generic_alf = c.number(optional=True)
    basis = c.text(optional=True)


@result
class MeasuredGenericAlfs(dy.Schema):
    """Under `--set generic_alfs=measured`, the mean ALF of each technology's ten newest stations that have five full
    years. With fewer than ten, `alf` is empty and the published one stands."""

    technology = c.text(key=True)
    alf = c.number(optional=True)
    stations = c.integer()
    station_ids = c.text()
    status = c.text()


@result
class AlfGaps(dy.Schema):
    """The periods in which a unit existed under TEC, in each ALF year that lacks some of its metering or FPNs."""

    station_id = c.text(key=True)
    bmu_id = c.text(key=True)
    data_year = c.text(key=True)
    periods = c.integer()
    without_metered = c.integer()
    without_fpn = c.integer()


@result
class WinterPeaks(dy.Schema):
    """The three metered peaks behind a negative tariff's capacity. bmu_id is empty for a station's own."""

    station_id = c.text()
    bmu_id = c.text(optional=True)
    spacing = c.text()
    settlement_date = c.day()
    settlement_period = c.integer()
    metered_mw = c.number()
    capped_mw = c.number()


@result
class Adjustment(dy.Schema):
    """The working of the adjustment tariff, in one row."""

    basis = c.text()
    cap_gbp = c.number(optional=True)
    wider_revenue_gbp = c.number(optional=True)
    wider_change_gbp = c.number(optional=True)
    pre_existing_revenue_gbp = c.number(optional=True)
    local_revenue_gbp = c.number(optional=True)
    adjustment_revenue_gbp = c.number(optional=True)
    generation_base_mw = c.number(optional=True)
    adjustment_gbp_per_kw = c.number()
    gap_to_final = c.number(optional=True)


@result
class WiderTariffs(dy.Schema):
    """The elements of each zone's wider tariff. `basis` says where the locational elements came from."""

    generation_zone = c.integer(key=True)
    peak_gbp_per_kw = c.number()
    shared_gbp_per_kw = c.number()
    not_shared_gbp_per_kw = c.number()
    adjustment_gbp_per_kw = c.number()
    basis = c.text()
    status = c.text(optional=True)


@result
class ExampleTariffs(dy.Schema):
    """The wider tariff of one example generator of each class, at the load factors that NESO's table 2 uses."""

    generation_zone = c.integer(key=True)
    tariff_class = c.text(key=True)
    alf = c.number()
    wider_gbp_per_kw = c.number()


@result
class GenerationCharges(dy.Schema):
    """Each station's annual charge. `provisional` is true until the winter metering that it needs is there.
    `status` is its bill's: where that is `incomplete`, the amounts here add only the parts that are known. A station
    that is charged unit by unit has no alf or tariff_class."""

    station_id = c.text(key=True)
    chargeable_mw = c.number()
    wider_gbp = c.number()
    local_gbp = c.number()
    total_gbp = c.number()
    provisional = c.flag()
    generation_zone = c.integer()
    technology = c.text()
    tariff_class = c.text(optional=True)
    alf = c.number(optional=True)
    tec_mw = c.number()
    capacity_basis = c.text()
    wider_gbp_per_kw = c.number(optional=True)
    local_circuit_gbp_per_kw = c.number(optional=True)
    local_substation_gbp_per_kw = c.number(optional=True)
    offshore_gbp_per_kw = c.number(optional=True)
    local_gbp_per_kw = c.number()
    local_chargeable_mw = c.number()
    local_basis = c.text()
    short_term_gbp = c.number(optional=True)
    status = c.text(optional=True)
    winter_peak_mw = c.number(optional=True)


@result
class ShortTermCharges(dy.Schema):
    """The charge for each stretch of STTEC or LDTEC. `unpriced_days` are LDTEC's after its first 17 weeks."""

    station_id = c.text(key=True)
    product = c.text(key=True)
    first_day = c.day(key=True)
    days = c.integer()
    unpriced_days = c.integer()
    tec_mw = c.number()
    effective_gbp_per_kw = c.number()
    gbp = c.number()


@incidental_result
class StationImports(dy.Schema):
    """The mean net import in the Triads of each station that has any, or may have; and the mean net export of an
    embedded one under 100 MW, which is paid for. `unread` counts missing readings."""

    station_id = c.text(key=True)
    demand_zone = c.integer(optional=True)
    triad_mw = c.number(optional=True)
    unread = c.integer(optional=True)
    triad_export_mw = c.number(optional=True)
    export_paid = c.flag(optional=True)


@result
class UnitCharges(dy.Schema):
    """The wider charge of each unit of a co-located station under CMP316, by component."""

    bmu_id = c.text(key=True)
    alf = c.number()
    mtec_mw = c.number()
    mtecp_mw = c.number()
    mtecn_mw = c.number()
    wider_gbp = c.number()
    station_id = c.text(key=True)
    technology = c.text()
    installed_capacity_mw = c.number()
    generic_years = c.integer()
    generic_alf = c.number(optional=True)
    ealf = c.number()
    first_pass_gbp = c.number()
    capacity_basis = c.text()
    unit_peak_mw = c.number(optional=True)
    station_peak_mw = c.number(optional=True)
    adjustment_mw = c.number()
    peak_gbp = c.number()
    shared_gbp = c.number()
    not_shared_gbp = c.number()
    adjustment_gbp = c.number()
