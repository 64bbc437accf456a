"""Results of demand: Triads, volumes, tariffs and parties' charges."""

import dataframely as dy

from tnuos.schemas import columns as c
from tnuos.schemas.results import incidental_result, result


class Peak(dy.Schema):
    settlement_date = c.day(key=True)
    settlement_period = c.integer()
    demand_mw = c.number(optional=True)


@result
class WinterDemand(Peak):
    """The highest period of system demand on each day from November to February."""


@result
class MeasuredTriads(Peak):
    """Triads found in the store's system demand. `basis` is `measured`, or `indicative` for the `reason` given."""

    basis = c.text()
    reason = c.text(optional=True)


@incidental_result
class Triads(Peak):
    """The Triads that charges use. `basis` is `published`, `measured` or `indicative`, and indicative ones are
    `provisional`."""

    basis = c.text()
    status = c.text(optional=True)


class Volumes(dy.Schema):
    party_id = c.text(key=True)
    demand_zone = c.integer(key=True)
    demand_class = c.text(key=True)
    final_demand = c.flag(key=True)


@result
class DemandVolumes(Volumes):
    """Each party's volumes so far, over all its meters. The Triad and 4-7pm ones include losses, and
    `line_loss_factor` is the mean that its energy weights. `triad_periods` counts the Triads
    for which it has a reading."""

    triad_mw = c.number(optional=True)
    triad_export_mw = c.number(optional=True)
    evening_mwh = c.number()
    annual_mwh = c.number()
    annual_export_mwh = c.number()
    triad_periods = c.integer()
    coverage = c.number()
    line_loss_factor = c.number(optional=True)


@result
class DemandEstimates(dy.Schema):
    """What each meter or series is expected to add to `demand_volumes` by the end of a year that is still running."""

    party_id = c.text()
    meter_id = c.text()
    demand_zone = c.integer()
    demand_class = c.text()
    final_demand = c.flag()
    read_to = c.day()
    periods_estimated = c.integer()
    triad_share = c.number()
    triad_mw = c.number()
    triad_export_mw = c.number()
    evening_mwh = c.number()
    annual_mwh = c.number()
    annual_export_mwh = c.number()
    line_loss_factor = c.number()
    basis = c.text()
    energy_scale = c.number()
    evening_scale = c.number()
    export_scale = c.number()


@result
class TriadReadings(Volumes):
    """Each party's import and export in each Triad, before any line loss factor."""

    settlement_date = c.day(key=True)
    settlement_period = c.integer()
    import_mw = c.number()
    export_mw = c.number()
    line_loss_factor = c.number(optional=True)


@result
class GroupTakeVolumes(dy.Schema):
    """Net GSP Group Take by zone. It is indicative, and nobody is billed on it."""

    demand_zone = c.integer(key=True)
    gsp_group = c.text()
    triad_mw = c.number(optional=True)
    evening_mwh = c.number()
    annual_mwh = c.number()
    coverage = c.number()


@result
class ChargingBases(dy.Schema):
    """The locational elements and demand bases that tariffs were set on, and where the bases came from."""

    demand_zone = c.integer(key=True)
    locational_gbp_per_kw = c.number()
    hh_triad_mw = c.number(optional=True)
    nhh_triad_mw = c.number(optional=True)
    embedded_export_mw = c.number(optional=True)
    non_final_triad_mw = c.number(optional=True)
    hh_evening_mwh = c.number(optional=True)
    nhh_evening_mwh = c.number(optional=True)
    hh_annual_mwh = c.number(optional=True)
    nhh_annual_mwh = c.number(optional=True)
    basis = c.text(optional=True)


class Rates(dy.Schema):
    hh_gbp_per_kw = c.number(optional=True)
    hh_p_per_kwh = c.number(optional=True)
    nhh_p_per_kwh = c.number(optional=True)
    embedded_export_gbp_per_kw = c.number(optional=True)
    energy_window = c.text()
    non_final_hh_gbp_per_kw = c.number(optional=True)
    non_final_nhh_p_per_kwh = c.number(optional=True)


class Zone(dy.Schema):
    demand_zone = c.integer(key=True)


@result
class DemandTariffs(Zone, Rates):
    """Final Demand tariffs, 0 where one does not apply. The p/kWh rates fall on `energy_window`: `evening` or `all`.
    `export_status` is that of the embedded export tariff alone, which may be forecast beside Final import tariffs."""

    basis = c.text()
    status = c.text(optional=True)
    export_status = c.text(optional=True)


@result
class SharedGspTariffs(dy.Schema):
    """Tariffs of transmission sites at a Grid Supply Point that several networks share."""

    site_code = c.text(key=True)
    site_name = c.text(optional=True)
    locational_gbp_per_kw = c.number()
    hh_gbp_per_kw = c.number()
    hh_p_per_kwh = c.number(optional=True)
    embedded_export_gbp_per_kw = c.number(optional=True)
    energy_window = c.text()
    non_final_hh_gbp_per_kw = c.number()


@result
class ResidualTariffs(dy.Schema):
    """The residual tariff of each band, 0 where a rate does not apply."""

    band = c.text(key=True)
    gbp_per_site_day = c.number()
    p_per_kwh = c.number()
    consumption_share = c.number(optional=True)
    site_count = c.number(optional=True)
    basis = c.text()
    gap_to_final = c.number(optional=True)
    status = c.text(optional=True)
    band_gwh = c.number(optional=True)


@result
class DemandCharges(dy.Schema):
    """Each party's locational charge and embedded export payment in each zone."""

    party_id = c.text(key=True)
    demand_zone = c.integer(key=True)
    locational_gbp = c.number(optional=True)
    embedded_export_gbp = c.number(optional=True)
    provisional = c.flag()


@result
class DemandChargeLines(Volumes):
    """The lines of each demand bill: a volume times a rate."""

    line = c.text(key=True)
    volume = c.number(optional=True)
    volume_unit = c.text()
    rate = c.number(optional=True)
    rate_unit = c.text()
    gbp = c.number(optional=True)
    shared_gsp_code = c.text(optional=True)


@result
class ResidualCharges(dy.Schema):
    """Each party's residual charge in each band."""

    party_id = c.text(key=True)
    band = c.text(key=True)
    residual_gbp = c.number()
    site_days = c.number(optional=True)
    unmetered_mwh = c.number(optional=True)
    basis = c.text()


@result
class CustomerBills(dy.Schema):
    """What each of `customers` would pay in each zone."""

    customer = c.text(key=True)
    demand_zone = c.integer(key=True)
    locational_gbp = c.number(optional=True)
    residual_gbp = c.number(optional=True)
    total_gbp = c.number(optional=True)


@result
class DemandSignals(dy.Schema):
    """What one more MWh of Final Demand costs in the hours that are charged."""

    demand_zone = c.integer(key=True)
    demand_class = c.text(key=True)
    charged_on = c.text()
    gbp_per_mwh = c.number(optional=True)
