"""A supplier's or a site's charges, step by step."""

from tnuos.reports.working import Lines, Row, Working, gbp, quantity, rate
from tnuos.schemas.built_in import zone_names
from tnuos.schemas.vocabulary import UNMETERED

_SERIES = ["party_id", "demand_zone", "demand_class", "final_demand"]


def party(work: Working, name: str) -> Lines:
    unread = [key for key in _series_in(work, "demand_estimates", name) if not work.rows("demand_volumes", **key)]
    volumes = work.rows("demand_volumes", party_id=name) + unread
    imports = work.row("station_imports", station_id=name)
    if volumes or imports:
        yield work.step(
            "Triads: the three highest half hours of November to February, ten clear days apart [R]", "triads"
        )
        triads = work.rows("triads")
        yield from (f"  {one['settlement_date']}, period {one['settlement_period']} ({one['basis']})" for one in triads)
        if not triads:
            yield "  They are not known yet."
    for series in volumes:
        yield from _series(work, series)
    for series in [] if imports else _series_in(work, "demand_charge_lines", name):
        if not any(series.items() <= read.items() for read in volumes):
            yield from _series(work, series | {"forecast": True})
    if imports:
        yield work.step("Station import in the Triads, as Non-Final HH demand [S]", "demand")
        yield f"  mean net import of its units: {quantity(imports['triad_mw'])}"
        if imports["export_paid"]:
            yield f"  mean net export, which is paid for [S]: {quantity(imports['triad_export_mw'])}"
        yield from _lines(work, party_id=name)
    if by_zone := work.rows("demand_charges", party_id=name):
        yield work.step("Locational charges by zone")
    for bill in by_zone:
        yield (
            f"  zone {bill['demand_zone']}: locational {gbp(bill['locational_gbp'])}, embedded export "
            f"{gbp(bill['embedded_export_gbp'])}"
        )
    yield from _residual(work, name)


def _series_in(work: Working, result: str, name: str) -> list[Row]:
    """The key of each of a party's series that a result has."""
    keys = dict.fromkeys(tuple(row[column] for column in _SERIES) for row in work.rows(result, party_id=name))
    return [dict(zip(_SERIES, key, strict=True)) for key in keys]


def _series(work: Working, series: Row) -> Lines:
    key = {name: series[name] for name in _SERIES}
    zone, kind = series["demand_zone"], series["demand_class"]
    final = "Final" if series["final_demand"] else "Non-Final"
    yield work.step(
        f"Zone {zone} ({zone_names('demand')[zone]}), {kind.upper()}, {final} Demand", "demand", "cmp440", "calendar"
    )
    if "coverage" in series:
        yield from _measured(series, work.rows("triad_readings", **key))
    if "forecast" in series:
        yield "  It has under a week's readings, so its latest forecast stands in, with any line loss factor."
    for estimate in work.rows("demand_estimates", **key):
        work.topics.add("estimate")
        yield from _estimated(estimate)
    tariffs, bases = work.row("demand_tariffs", demand_zone=zone), work.row("charging_bases", demand_zone=zone)
    if bases:
        signal = bases["locational_gbp_per_kw"]
        credited = (
            series["final_demand"]
            and min(tariffs[name] or 0 for name in ("hh_gbp_per_kw", "hh_p_per_kwh", "nhh_p_per_kwh")) < 0
        )
        rule = (
            "credited, not floored (CMP440) [R]"
            if credited
            else "floored at 0 [R]"
            if signal < 0
            else "charged as it is [R]"
        )
        yield f"  locational signal L = peak + year round = {rate(signal)} £/kW, {rule}"
        if (p_per_kwh := tariffs[f"{kind}_p_per_kwh"]) and (series["final_demand"] or signal > 0):
            kinds, window = (("hh", "nhh"), "annual") if tariffs["energy_window"] == "all" else ((kind,), "evening")
            triad = " + ".join(quantity(bases[f"{one}_triad_mw"]) for one in kinds)
            energy = " + ".join(quantity(bases[f"{one}_{window}_mwh"], "MWh") for one in kinds)
            yield (
                f"  rate = 100 × L × ({triad}) / ({energy}) = {rate(p_per_kwh)} p/kWh, "
                "on the zone's bases (CUSC 14.16.2) [R]"
            )
    elif tariffs:
        yield f"  tariffs as {tariffs['basis']}"
    yield from _lines(work, **key)


def _measured(series: Row, readings: list[Row]) -> Lines:
    factor = series["line_loss_factor"] or 1
    steady = all((one["line_loss_factor"] or factor) == factor for one in readings)
    losses = f" × line loss factor {factor:g}" if factor != 1 and steady else ""
    evening = quantity(series["evening_mwh"] / (factor if steady else 1), "MWh")
    yield (
        f"  energy: {quantity(series['annual_mwh'], 'MWh')}, of which {evening} from 4pm to 7pm"
        f"{'' if steady else ' with the line loss factor of each day'}; coverage {series['coverage']:.1%} of the year"
    )
    if losses:
        yield f"  4-7pm energy{losses} = {quantity(series['evening_mwh'], 'MWh')}"
    for flow, mean in (("import", "triad_mw"), ("export", "triad_export_mw")):
        if readings and (flow == "import" or series[mean]):
            each = " + ".join(
                quantity(one[f"{flow}_mw"], "") + ("" if steady else f" × {one['line_loss_factor']:g}")
                for one in readings
            )
            yield f"  Triad {flow} = ({each}) / 3{losses} = {quantity(series[mean])}"


def _estimated(one: Row) -> Lines:
    yield f"  {one['meter_id']} is read to {one['read_to']}. Estimated from {one['basis']}, it adds:"
    if one["periods_estimated"]:
        yield (
            f"    over {one['periods_estimated']:,} periods, {quantity(one['annual_mwh'], 'MWh')}; "
            f"and from 4pm to 7pm, with losses, {quantity(one['evening_mwh'], 'MWh')}"
        )
    yield (
        f"    for {one['triad_share']:.0%} of the Triads, with losses, {quantity(one['triad_mw'])} of import and "
        f"{quantity(one['triad_export_mw'])} of export"
    )
    if (one["energy_scale"], one["evening_scale"], one["export_scale"]) != (1, 1, 1):
        yield (
            f"    that year is scaled to this one so far: energy × {one['energy_scale']:.4f}, 4-7pm and Triad import × "
            f"{one['evening_scale']:.4f}, export × {one['export_scale']:.4f}"
        )


def _lines(work: Working, **key: object) -> Lines:
    for line in work.rows("demand_charge_lines", **key):
        yield (
            f"  {line['line']}: {quantity(line['volume'], line['volume_unit'])} × {rate(line['rate'])} "
            f"{line['rate_unit']} = {gbp(line['gbp'])}"
        )


def _residual(work: Working, name: str) -> Lines:
    charges, total = work.rows("residual_charges", party_id=name), work.row("revenue", component="demand_residual")
    if charges:
        yield work.step("Residual: each band pays its share of consumption, per site and per day [R]", "residual")
    for charge in charges:
        tariff = work.row("residual_tariffs", band=charge["band"])
        if charge["band"] == UNMETERED:
            working = f"{quantity(charge['unmetered_mwh'], 'MWh')} × {rate(tariff['p_per_kwh'])} p/kWh"
        else:
            working = f"{quantity(charge['site_days'], 'site days')} × £{rate(tariff['gbp_per_site_day'])}"
        yield f"  {charge['band']} ({charge['basis']}): {working} = {gbp(charge['residual_gbp'])}"
        if tariff["consumption_share"] is None:
            yield f"    the tariff is as {tariff['basis']}"
        else:
            sites = f", over {tariff['site_count']:,.1f} sites" if tariff["site_count"] else ""
            yield (
                f"    the band's share is {tariff['consumption_share']:.4%} of a residual of {gbp(total['gbp'])}{sites}"
            )
        if tariff["gap_to_final"]:
            yield f"    plus {rate(tariff['gap_to_final'])}, the gap from NESO's inputs to its Final tariff"
