"""Rules that take several pure functions in turn. These only pass tables along, and work nothing out themselves."""

from dataclasses import fields
from datetime import date

import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.findings import ASSUMPTION
from tnuos.schemas.origin import Origin, Parameter
from tnuos.schemas.series import Block, slot_range
from tnuos.steps.demand import sources
from tnuos.transforms import peaks
from tnuos.transforms.billing import forecast_invoices
from tnuos.transforms.demand import bases as base_rules
from tnuos.transforms.demand import charges, tariffs, triads
from tnuos.transforms.generation import adjustment, capacity, fleet, imports, limit, load_factors, wider, winter
from tnuos.transforms.kernels import output_summary as kernels
from tnuos.transforms.kernels.stretches import minute_of
from tnuos.transforms.modifications import cmp316, cmp440
from tnuos.transforms.response import holding_payments, levels
from tnuos.transforms.selection import Source

YEAR = ChargingYear(2026)
NO_UNIT = pl.lit(None, pl.String).alias("bmu_id")
DEMAND_RULES = {"baseline": tariffs.floored, "no-floor": cmp440.no_floor}
DEMAND_RULES |= {"cmp440-original": cmp440.original, "cmp440-wacm1": cmp440.wacm1}
CMP316 = {"original": cmp316.original, "wacm1": cmp316.wacm1}


def triads_of_a_whole_winter(highest, basis):
    """Every period but the `highest` has 1 MW."""
    every = calendar.periods(*YEAR.winter).with_columns(demand_mw=1.0, basis=pl.lit(basis))
    return triads.measured_triads(every.update(highest, on=["settlement_date", "settlement_period"]), YEAR)


def peak_capacity(daily_peaks, stations, spacing):
    return peaks.peak_capacity(peaks.winter_peaks(daily_peaks, stations, YEAR, spacing))


def _stretches(units, tec, first, last):
    return capacity.unit_stretches(units, capacity.tec_held(tec, first, last), first, last)


def unit_shares(units, tec):
    return _stretches(units, tec, YEAR.first_day, YEAR.last_day)


def _blocks(readings, day, last=None):
    """Each unit's readings start in period 1, and have no gap."""
    spans = readings.group_by("bmu_id", maintain_order=True).agg(periods=pl.len().cast(pl.Int64), peak=pl.max("mwh"))
    return [
        Block(
            day,
            last or day,
            spans.with_columns(first_slot=pl.lit(slot_range(day, day).start, pl.Int64)),
            readings.select("mwh"),
        )
    ]


def output_of_a_day(units, tec, metered_mwh, fpn_mwh, day):
    both = (_blocks(rows, day) for rows in (metered_mwh, fpn_mwh))
    return kernels.output_summary(*both, _stretches(units, tec, day, day), day, day)


def peaks_of_a_day(units, tec, metered_mwh, day):
    return kernels.peak_summary(_blocks(metered_mwh, day), _stretches(units, tec, day, day), day, day)


def readings_in_a_period(metered_mwh, day, period):
    return imports.readings_at(*_blocks(metered_mwh, day), day, period)


def unclaimed_output(units, metered_mwh, first, last):
    return kernels.unclaimed_output(_blocks(metered_mwh, first, last), units, first, last)


def yearly_output(units, tec, summaries, years, maximum="station"):
    years = list(map(ChargingYear.parse, years))
    days = years[0].first_day, years[-1].last_day
    summaries = pl.concat([load_factors.NO_SUMMARY, summaries], how="diagonal_relaxed")
    held = capacity.tec_held(tec, *days)
    return load_factors.yearly_output(summaries, held, _stretches(units, tec, *days), years, maximum)


def _as_output(years):
    """A year's load_factor becomes its output from 100 MWh of capacity. It has all its data unless it says so."""
    years = years if "coverage" in years else years.with_columns(coverage=1.0)
    return years.with_columns(
        NO_UNIT,
        output_mwh=100 * pl.col("load_factor"),
        capacity_mwh=100.0,
        periods=pl.col("coverage").ceil(),
        full_year=pl.col("coverage") == 1,
    ).drop("load_factor")


def alf_years(years, units, generic_alfs):
    owners = load_factors.station_owners(units, generic_alfs)
    return load_factors.alf_years(load_factors.load_factors(_as_output(years)), owners)


def alfs(years, units, generic_alfs, station_alfs):
    owners = load_factors.station_owners(units, generic_alfs)
    return load_factors.with_given(load_factors.alfs(alf_years(years, units, generic_alfs), owners), station_alfs)


def generic_alfs_measured(record):
    """Each station has one unit, and the same load factor in each of its full_years."""
    years = record.with_columns(data_year=pl.int_ranges("full_years")).explode("data_year")
    output = _as_output(years.select("station_id", "load_factor", pl.col("data_year").cast(pl.String)))
    of_units = record.select(
        "station_id", bmu_id="station_id", due=9, fpn_periods=9, metered_periods=9 - pl.col("gaps")
    )
    output = pl.concat([output, of_units], how="diagonal")
    return load_factors.measured_generic_alfs(output, record.with_columns(installed_capacity_mw=1.0), record)


def winter_so_far(units, tec, days_read, metered_to_end, triads_published):
    """Each unit is read at 5 MW in the first `periods` of the winter."""
    read = days_read.with_columns(
        settlement_date=pl.lit(YEAR.winter[0]), settlement_period=pl.lit(1, pl.Int32), metered_mw=5.0
    )
    found = winter.winter(
        read.cast(dict(kernels.NO_PEAKS.schema))[kernels.NO_PEAKS.columns],
        _stretches(units, tec, *YEAR.winter),
        units,
        YEAR,
        metered_to_end=metered_to_end,
        triads_published=triads_published,
    )
    days = found.daily_peaks.group_by(peaks.OWNER).agg(pl.sum("metered_mw", "periods"), days=pl.len())
    return {"stations": found.stations, "days": days}


def _fleet_of(stations):
    return fleet.Fleet(stations, *[None] * 4)


def wider_charges(stations, adjustment_gbp_per_kw):
    return wider.whole_station(_fleet_of(stations))(adjustment_gbp_per_kw).stations


def adjustment_revenue(cap_gbp, pre_existing_revenue_gbp, wider_gbp):
    return limit.Limit(cap_gbp, pre_existing_revenue_gbp).adjustment_revenue_gbp(wider_gbp)


def _baseline(**given):
    """The parts that no rule here reads are None."""
    return adjustment.BaselineTotals(**{part.name: given.get(part.name) for part in fields(adjustment.BaselineTotals)})


def adjustment_tariff(
    set_by, published, stations=None, unregistered=0, before=None, fixed=(), gap=0.0, reference_tariffs=None
):
    """`before` has the stations as they are without a scenario's rows."""
    set_by = limit.Limit(**set_by) if isinstance(set_by, dict) else set_by
    tariffs = INPUTS["generation_locational"].empty() if reference_tariffs is None else reference_tariffs

    def adjusted(stations, baseline=None):
        charged = None
        if stations is not None:
            charged = adjustment.Charged.of(_fleet_of(stations), wider.whole_station, unregistered, modified=False)
        return adjustment.adjusted(charged, tariffs, set_by, published, gap, baseline)

    baseline = None
    if before is not None:
        baseline = _baseline(wider=adjusted(before).settled, fixed=frozenset(fixed))
    found = adjusted(stations, baseline)
    figures = found.working() | {"converged": found.settled.converged, "moved_by": sorted(found.moved_by)}
    figures |= {"all_charged": found.all_charged, "assumed_mw": found.assumed.own.generation_base_mw}
    return dict.fromkeys(("wider_revenue_gbp", "generation_base_mw")) | figures


def generation_revenue(set_by, wider_gbp, published=None):
    """With no `published` totals, no tariff is set."""
    set_by = set_by and limit.Limit(**set_by)
    found = published and adjustment.adjusted(None, INPUTS["generation_locational"].empty(), set_by, published)
    return adjustment.revenue_components(found, set_by, wider_gbp)


def zones_apart_from_total(generation_locational, total_gbp, origin):
    total = Parameter("wider_revenue_gbp", total_gbp, None, Origin(**origin))
    return adjustment.tariffs_moved_from_total(generation_locational, generation_locational, total)


def local_totals(published, before, now, fixed):
    """Each of the three has the local and the pre-existing revenue."""
    local_before, local_now = (pl.DataFrame({"local_gbp": [one[0]]}) for one in (before, now))
    baseline = _baseline(local=local_before, pea_gbp=before[1], fixed=frozenset(fixed))
    return [
        baseline.local_revenue_gbp(published[0], local_now),
        baseline.pre_existing_revenue_gbp(published[1], now[1]),
    ]


def _co_located(
    units, zones, generic, output=None, peaks=None, tec=None, zone=1, station_alf=None, periods=48, product="tec"
):
    """Station S, with each unit's steady `output` in 2022/23 to 2024/25 and its `peaks` in period 35 of some days.

    Each winter day has readings in that many `periods`.
    """
    output, tec = output or {}, tec or {"2010-04-01": 100}
    rows = [{"bmu_id": name, "technology": one[0], "installed_capacity_mw": one[1]} for name, one in units.items()]
    joined = pl.Series([one[2] if one[2:] else None for one in units.values()], dtype=pl.Date)
    units = INPUTS["units"].complete(pl.DataFrame(rows).with_columns(station_id=pl.lit("S"), effective_from=joined))
    rows = [{"station_id": "S", "effective_from": date.fromisoformat(day), "tec_mw": mw} for day, mw in tec.items()]
    tec = INPUTS["tec"].complete(pl.DataFrame(rows).with_columns(product=pl.lit(product)))
    stations = INPUTS["stations"].complete(pl.DataFrame({"station_id": ["S"], "generation_zone": [zone]}))
    summaries = pl.DataFrame(
        {"station_id": "S", "bmu_id": name, "data_year": str(past), "output_mwh": mw * past.periods / 2}
        | {"periods": past.periods}
        for name, mw in (output | {None: sum(output.values())} if output else {}).items()
        for past in YEAR.alf_years[2:]
    )
    years = yearly_output(units, tec, summaries, list(map(str, YEAR.alf_years)))
    existing = capacity.units_in_year(units, YEAR)
    owners = load_factors.station_owners(existing, generic)
    given = pl.DataFrame({"station_id": ["S"], "alf": [station_alf]}, {"station_id": pl.String, "alf": pl.Float64})
    own = load_factors.alfs(load_factors.alf_years(load_factors.load_factors(years), owners), owners)
    days = [str(day) for day in pl.date_range(*YEAR.winter, eager=True)] if peaks else []
    read = [
        ("S", name, date.fromisoformat(day), 35, sum(peaks[one].get(day, 0) for one in of_units), periods)
        for day in days
        for name, of_units in [*((one, [one]) for one in peaks), (None, peaks)]
    ]
    cold = winter.winter(
        pl.DataFrame(read, kernels.NO_PEAKS.schema, orient="row"),
        _stretches(units, tec, *YEAR.winter),
        existing,
        YEAR,
        metered_to_end=bool(peaks),
        triads_published=False,
    )
    in_year = capacity.stations_in_year(stations, existing, tec, YEAR)
    liable = fleet.fleet_stations(in_year, load_factors.with_given(own, given.drop_nulls()), zones, cold)
    return fleet.Fleet(liable, existing, years, generic, cold)


def _by_unit(solutions, spacing="business", negative="station", trigger="charge", adjustment_gbp_per_kw=-2, **station):
    stations = _co_located(**station)
    return {name: CMP316[name].rule(spacing, negative, trigger)(stations)(adjustment_gbp_per_kw) for name in solutions}


def cmp316_charges(**case):
    """Each unit's charge under each solution, in £ thousand."""
    found = {solution: one.workings["unit_charges"] for solution, one in _by_unit(CMP316, **case).items()}
    return {
        solution: {unit: gbp / 1000 for unit, gbp in rows["bmu_id", "wider_gbp"].rows()}
        for solution, rows in found.items()
    }


def cmp316_working(show, solution, **case):
    found = _by_unit([solution], **case)[solution]
    said = sorted(one.message for one in found.findings if one.code.kind != ASSUMPTION)
    codes = sorted(one.code.name for one in found.findings if one.code.kind != ASSUMPTION)
    tables = found.workings | {"station": found.stations, "findings": codes, "messages": said}
    return {name: tables[name] for name in show}


def cmp316_totals(solution, published, **station):
    rule = CMP316[solution].rule("business", "station", "charge")
    charged = adjustment.Charged.of(_co_located(**station), rule, 0, modified=True)
    found = adjustment.adjusted(charged, INPUTS["generation_locational"].empty(), -2.0, published)
    return found.working() | {"all_charged": found.all_charged, "moved_by": sorted(found.moved_by)}


def gaps_in_bases(histories, read, triads, evening="clock"):
    due = base_rules.due_periods(histories, triads, YEAR, evening)
    gaps = base_rules.gaps(read, due, triads, YEAR, evening)
    return {"due": due, "gaps": gaps, "shortfalls": base_rules.shortfalls(due, gaps)}


def mean_bases(years):
    return base_rules.mean_bases(years.values())


def demand_source(inputs, published, year):
    """`inputs` has the origin of the year's elements and bases, and `published` that of its HH and NHH tariffs."""
    none = inputs.clear()
    found = sources.demand_inputs(
        {Source.OWN_INPUTS: inputs},
        **dict.fromkeys(("demand_zones", "demand_locational", "demand_bases"), inputs),
        **dict.fromkeys(("published_hh_tariffs", "published_nhh_tariffs"), published),
        **dict.fromkeys(("residual_bands", "published_embedded_export_tariffs", "published_residual_tariffs"), none),
        year_parameters={},
        locational="auto",
        year=year,
    )
    return "as published" if sources.demand_source(found, none, {}, year).is_publication else "worked out"


def zones_changed(bases, mod, unmodified):
    return tariffs.zones_changed(bases, DEMAND_RULES[mod], unmodified)


def demand_tariffs(demand_locational, demand_bases, mod, agic_gbp_per_kw, shared_gsps=None):
    bases = tariffs.charging_bases(demand_locational, demand_bases.drop("charging_year"))
    bases = bases if shared_gsps is None else tariffs.shared_gsp_bases(shared_gsps, bases)
    return tariffs.published_form(tariffs.demand_tariffs(bases, DEMAND_RULES[mod], agic_gbp_per_kw))


def demand_revenue(demand_locational, demand_bases, mod, agic_gbp_per_kw):
    bases = tariffs.charging_bases(demand_locational, demand_bases)
    found = tariffs.demand_tariffs(bases, DEMAND_RULES[mod], agic_gbp_per_kw)
    return tariffs.demand_revenue(found) | {"cost": tariffs.cost_of_modification_gbp(found, demand_locational)}


def demand_charges(volumes, rates, site_rates, on_transmission, station_imports, triad_status):
    volumes = charges.chargeable_volumes(volumes, station_imports, on_transmission)
    lines = charges.demand_charge_lines(charges.with_rates(volumes, rates, site_rates))
    status = pl.DataFrame({"status": triad_status}, {"status": pl.String})
    return {"lines": lines, "bills": charges.demand_charges(lines, volumes, status)}


def supplier_invoices(forecasts, bill_lines):
    """`forecasts` has the year's charge lines as they stood from each month on."""
    by_month = []
    for month in YEAR.months:
        made = forecasts.filter(pl.col("from_month") <= month)
        lines = made.filter(pl.col("from_month") == pl.max("from_month"))
        residual = lines.filter(line="residual").rename({"gbp": "residual_gbp"})
        by_month.append(forecast_invoices.years_charges(lines.filter(pl.col("line") != "residual"), residual))
    invoices = forecast_invoices.invoices(by_month, YEAR)
    runs = invoices.sort("month").group_by("element", "gbp").agg(pl.min("month"), months=pl.len())
    return {"invoices": runs, "reconciliation": forecast_invoices.reconciliation(invoices, bill_lines)}


def level_changes(stretches):
    found = levels.changes(stretches.with_columns(minute=minute_of(pl.col("start_time"))))
    return found.with_columns(pl.col("start_time").dt.strftime("%H:%M"))


def holding(
    response_instructions,
    response_units,
    response_capability,
    response_prices,
    response_levels,
    mel_segments,
    pn_segments,
    acceptance_segments,
    power_available,
    month,
    cap_from,
    show=("payments",),
):
    year = ChargingYear.of(month)
    holding_payments.refuse_overlaps(response_instructions)
    stretches = holding_payments.instructed(response_instructions, response_units, month, cap_from)
    registers = holding_payments.registers_for(stretches, month, response_units, response_capability, response_prices)
    given, to_derive = levels.supplied_levels(stretches, response_levels, year)
    if to_derive.height:
        modules = holding_payments.in_force(response_units, month).filter("power_park_module")
        segments = mel_segments, pn_segments, acceptance_segments
        found = levels.derived_levels(to_derive, month, *segments, power_available, modules, year)
        given = pl.concat([given, levels.known(found)], how="diagonal")
    paid, services = holding_payments.holding_payments(
        given.drop(levels.MARKS, strict=False), *registers, month, cap_from
    )
    tables = {"payments": paid.join(levels.origins(given), "bmu_id"), "services": services}
    return {name: tables[name] for name in show}
