"""Half-hourly input tables. An empty reading is a missing period."""

import dataframely as dy

from tnuos.schemas import columns as c
from tnuos.schemas.tables import Kind, table
from tnuos.schemas.vocabulary import CHANNELS, GSP_GROUPS, RUN_TYPES


@table(Kind.HALF_HOURLY)
class Metered(dy.Schema):
    """Metered volume of each BM Unit."""

    bmu_id = c.bmu_id(key=True)
    settlement_date = c.settlement_date(key=True)
    settlement_period = c.settlement_period(key=True)
    metered_mwh = c.number("MWh in the period, export positive", reading=True)
    run_type = c.choice(RUN_TYPES, optional=True)
    estimated = c.flag("true if the source calls the reading an estimate", default=False)


@table(Kind.HALF_HOURLY)
class Fpn(dy.Schema):
    """Final Physical Notification of each BM Unit, as energy."""

    bmu_id = c.bmu_id(key=True)
    settlement_date = c.settlement_date(key=True)
    settlement_period = c.settlement_period(key=True)
    fpn_mwh = c.number("MWh in the period, export positive", reading=True)
    run_type = c.choice(RUN_TYPES, optional=True)


@table(Kind.HALF_HOURLY)
class SystemDemand(dy.Schema):
    """Net demand on the transmission system, in which Triads are found."""

    settlement_date = c.settlement_date(key=True)
    settlement_period = c.settlement_period(key=True)
    demand_mw = c.number("mean MW over the period", reading=True)
    basis = c.choice(("settlement", "operational"), default="settlement")
    run_type = c.choice(RUN_TYPES, optional=True)


@table(Kind.HALF_HOURLY)
class GspDemand(dy.Schema):
    """Gross import and embedded export of each supplier or site."""

    party_id = c.party_id(key=True)
    gsp_group = c.choice(GSP_GROUPS, key=True)
    demand_class = c.choice(("hh", "nhh"), key=True)
    final_demand = c.flag("true, or false for Non-Final Demand such as storage", key=True, default=True)
    settlement_date = c.settlement_date(key=True)
    settlement_period = c.settlement_period(key=True)
    import_mwh = c.number("gross import in MWh, 0 or more (export goes in export_mwh)", 0, reading=True)
    export_mwh = c.number("embedded export in MWh, 0 or more", 0, default=0.0)
    run_type = c.choice(RUN_TYPES, optional=True)
    estimated = c.flag("true if the source calls the reading an estimate", default=False)
    unmarked = c.flag("true for a meter export's reading that is called neither actual nor an estimate", default=False)
    channels = c.choice(CHANNELS, optional=True)


@table(Kind.HALF_HOURLY)
class GspGroupTake(dy.Schema):
    """Net energy that each GSP Group takes from the transmission system. It is not split into HH and NHH."""

    gsp_group = c.choice(GSP_GROUPS, key=True)
    settlement_date = c.settlement_date(key=True)
    settlement_period = c.settlement_period(key=True)
    take_mwh = c.number("net MWh taken; negative when the group exports", reading=True)
    run_type = c.choice(RUN_TYPES, optional=True)


@table(Kind.HALF_HOURLY)
class GspMetered(dy.Schema):
    """Metered volume of each Grid Supply Point. It is kept for queries, and no charge uses it."""

    gsp_id = c.identifier("gsp", "a Grid Supply Point's id", key=True)
    gsp_group = c.choice(GSP_GROUPS, key=True)
    settlement_date = c.settlement_date(key=True)
    settlement_period = c.settlement_period(key=True)
    metered_mwh = c.number("MWh in the period, export positive", reading=True)
    run_type = c.choice(RUN_TYPES, optional=True)
