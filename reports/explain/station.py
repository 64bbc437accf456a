"""A station's charge, step by step."""

import polars as pl

from tnuos.reports.working import Lines, Row, Working, gbp, quantity, rate
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import listing
from tnuos.schemas.vocabulary import CARBON, INTERMITTENT


def station(work: Working, name: str) -> Lines:
    charge, alf = work.row("generation_charges", station_id=name), work.row("alfs", station_id=name)
    units = work.rows("unit_charges", station_id=name)
    if charge:
        kind = "charged unit by unit" if units else charge["technology"]
        yield (f"{kind}, generation zone {charge['generation_zone']}, highest TEC {quantity(charge['tec_mw'])}")
        if charge["capacity_basis"].startswith("not charged"):
            yield f"It is {charge['capacity_basis']} [S]."
            return
    if not units and alf.get("basis") == "station_alfs":
        yield work.step(
            f"Annual Load Factor: {rate(alf['alf'])}, as station_alfs gives it for this year or an earlier one"
        )
    elif not units and (alf or work.rows("alf_years", station_id=name)):
        yield work.step(
            "Annual Load Factor (CUSC 14.15.101): Σ max(FPN, metered) / Σ 0.5 × TEC, years t-6 to t-2 [S]",
            "alf",
            "calendar",
        )
        yield from _alf(work, name, None, alf)
    if not charge:
        yield "\nThe run has no wider charge for it."
        return
    yield from _adjustment(work)
    zone = work.row("wider_tariffs", generation_zone=charge["generation_zone"])
    yield from _by_unit(work, units, zone) if units else _wider(work, charge, zone)
    yield from _local(work, charge)
    yield from _short_term(work, name)
    yield from _sources(work, name)


def _sources(work: Working, name: str) -> Lines:
    said = []
    for table in ("stations", "tec", "units"):
        rows = work.rows(work.register(table), station_id=name)
        for source in dict.fromkeys(row["source"] for row in rows if row["source"] is not None):
            ids = dict.fromkeys(row.get("bmu_id") for row in rows if row["source"] == source)
            units = f" ({listing(ids)})" if table == "units" else ""
            said.append(f"  {table}{units}: {source}")
    if said:
        yield work.step("Where the registers' rows come from")
        yield from said


def _short_term(work: Working, name: str) -> Lines:
    if stretches := work.rows("short_term_charges", station_id=name):
        yield work.step("STTEC and LDTEC: the zone's four elements added, with no ALF, and not below 0 [U]")
    for one in stretches:
        beyond = f"; {one['unpriced_days']} more days are not priced" if one["unpriced_days"] else ""
        yield (
            f"  {one['product'].upper()} from {one['first_day']}: {rate(one['effective_gbp_per_kw'])} £/kW × 0.9 × "
            f"{one['days'] - one['unpriced_days']} days / 120 × {quantity(one['tec_mw'])} = {gbp(one['gbp'])}{beyond}"
        )


def _alf(work: Working, name: str, unit: str | None, alf: Row) -> Lines:
    years = {row["data_year"]: row for row in work.rows("alf_years", station_id=name, bmu_id=unit)}
    for year in map(str, ChargingYear.parse(work.run.charging_year).alf_years):
        if row := years.get(year):
            filled = f" to give {rate(row['counted'])}" if "filled" in row["treatment"] else ""
            yield (
                f"  {year}  {row['output_mwh']:,.1f} / {row['capacity_mwh']:,.1f} MWh = {rate(row['load_factor'])}"
                f"  coverage {row['coverage']:.1%}  {row['treatment']}{filled}"
            )
            for gap in work.rows("alf_gaps", station_id=name, data_year=year):
                if gap["without_metered"] and unit in (None, gap["bmu_id"]):
                    yield f"    but {gap['bmu_id']} has no metering in {gap['without_metered']:,} periods"
        else:
            yield f"  {year}  not used: no TEC or no data"
    if not alf:
        yield "  There is no ALF: it needs a generic ALF that the year lacks."
        return
    counted = [rate(row["counted"]) for row in years.values() if row["counted"] is not None]
    terms = counted + [f"{rate(alf['generic_alf'])} (generic)"] * alf["generic_years"]
    yield f"  ALF = ({' + '.join(terms)}) / 3 = {rate(alf['alf'])}"
    if unit and alf["generic_years"] and work.row("findings", payer_id=name, code="station_alf_shared"):
        yield "    The station's known ALF stands in for the generic one, at the units of its main technology [U]."
    elif unit and alf["generic_years"]:
        yield from _generic_scaling(work, alf)
    if not counted:
        yield "  This ALF is generic, until metering or a published ALF (station_alfs) is loaded."


def _generic_scaling(work: Working, unit: Row) -> Lines:
    def measured_then_published() -> pl.DataFrame:
        published = work.store.rows(INPUTS["generic_alfs"]).filter(charging_year=work.run.charging_year)
        return pl.concat([work.table("measured_generic_alfs").drop_nulls("alf"), published], how="diagonal")

    generic = work.row(work.derive("generic ALFs", measured_then_published), technology=unit["technology"])
    if generic and rate(generic["alf"]) != rate(unit["generic_alf"]):
        yield f"    generic = {rate(generic['alf'])} for {unit['technology']} × installed MW / MTEC"


def _adjustment(work: Working) -> Lines:
    row = work.row("adjustment")
    yield work.step(f"Adjustment tariff: keeps generation charges within the limit [R] ({row['basis']})", "adjustment")
    if row["cap_gbp"] is not None:
        used = {one["name"]: f"{one['value']:,.12g}" for one in work.rows("run_parameters")}
        yield (
            f"  cap = €{used['limit_eur_per_mwh']}/MWh × (1 − {used['error_margin']}) × "
            f"{used['generation_output_mwh']} MWh"
            f" / {used['eur_per_gbp']} €/£ = {gbp(row['cap_gbp'])}"
        )
        moved = f" (this scenario moves it by {gbp(row['wider_change_gbp'])})" if row["wider_change_gbp"] else ""
        yield (
            f"  against wider revenue {gbp(row['wider_revenue_gbp'])}{moved} + pre-existing local "
            f"{gbp(row['pre_existing_revenue_gbp'])}"
        )
        yield f"  adjustment revenue {gbp(row['adjustment_revenue_gbp'])} over {quantity(row['generation_base_mw'])}"
    if row["gap_to_final"]:
        yield f"  plus {rate(row['gap_to_final'])} £/kW, the gap between NESO's Final tariff and what its inputs give"
    yield f"  adjustment tariff = {rate(row['adjustment_gbp_per_kw'])} £/kW"


def _peaks(work: Working, name: str, unit: str | None, spacing: str | None = None) -> Lines:
    for peak in work.rows("winter_peaks", station_id=name, bmu_id=unit):
        if spacing in (None, peak["spacing"]):
            yield (
                f"    peak on {peak['settlement_date']}, period {peak['settlement_period']}: "
                f"{quantity(peak['metered_mw'])}, "
                f"counted as {quantity(peak['capped_mw'])} (ten clear {peak['spacing']} days apart, capped at TEC)"
            )


def _wider(work: Working, charge: Row, zone: Row) -> Lines:
    kind, alf = charge["tariff_class"], rate(charge["alf"])
    yield work.step(
        f"Wider charge: {kind.replace('_', ' ')} (CUSC 14.18.7) [R], elements from the {zone['basis']}", "generation"
    )
    peak = "" if kind == INTERMITTENT else f"peak {rate(zone['peak_gbp_per_kw'])} + "
    yield (
        f"  tariff = {peak}{alf} × shared {rate(zone['shared_gbp_per_kw'])} + "
        f"{f'{alf} × ' if kind == CARBON else ''}not shared "
        f"{rate(zone['not_shared_gbp_per_kw'])} + adjustment {rate(zone['adjustment_gbp_per_kw'])} = "
        f"{rate(charge['wider_gbp_per_kw'])} £/kW"
    )
    yield f"  chargeable capacity = {quantity(charge['chargeable_mw'])}: {charge['capacity_basis']} (CUSC 14.18.13) [S]"
    if charge["wider_gbp_per_kw"] < 0:
        yield from _peaks(work, charge["station_id"], None)
    yield (
        f"  {rate(charge['wider_gbp_per_kw'])} £/kW × {quantity(charge['chargeable_mw'])} = {gbp(charge['wider_gbp'])}"
    )


def _by_unit(work: Working, units: list[Row], zone: Row) -> Lines:
    for unit in units:
        title = (
            f"Unit {unit['bmu_id']}: {unit['technology']}, "
            f"{quantity(unit['installed_capacity_mw'])} installed (CMP316) [S]"
        )
        yield work.step(title, "alf", "calendar", "cmp316", "generation")
        yield "  its ALF is its output over its share of the station's TEC at the time (MTEC)"
        yield from _alf(work, unit["station_id"], unit["bmu_id"], unit)
        yield f"  capacities rest on: {unit['capacity_basis']}"
        if unit["capacity_basis"].startswith("winter peaks"):
            negative = "a unit's" if any(one["first_pass_gbp"] < 0 for one in units) else "an element of the tariff"
            yield f"    on installed capacity its charge was {gbp(unit['first_pass_gbp'])}, and {negative} was negative"
            yield from _peaks(work, unit["station_id"], unit["bmu_id"])
            yield (
                f"    so CAP = {quantity(unit['unit_peak_mw'])}, "
                f"and TEC = {quantity(unit['station_peak_mw'])} from the station's peaks"
            )
        for label, capacity, element in (
            ("MTECP", quantity(unit["mtecp_mw"]), "peak"),
            ("MTEC", f"{quantity(unit['mtec_mw'])} × ALF {rate(unit['alf'])}", "shared"),
            ("MTECN", f"{quantity(unit['mtecn_mw'])} (EALF {rate(unit['ealf'])})", "not_shared"),
            ("MTEC", quantity(unit["adjustment_mw"]), "adjustment"),
        ):
            yield (
                f"  {label} {capacity} × {element.replace('_', ' ')} {rate(zone[f'{element}_gbp_per_kw'])} £/kW = "
                f"{gbp(unit[f'{element}_gbp'])}"
            )
        yield f"  unit's wider charge = {gbp(unit['wider_gbp'])}"
    if units[0]["capacity_basis"].startswith("winter peaks"):
        yield work.step("The station's own winter peaks")
        yield from _peaks(
            work, units[0]["station_id"], None, work.row("winter_peaks", bmu_id=units[0]["bmu_id"])["spacing"]
        )


def _local(work: Working, charge: Row) -> Lines:
    name = charge["station_id"]
    yield work.step(f"Local charge [S]: {charge['local_basis']}")
    whole = all(charge[f"{part}_gbp_per_kw"] is not None for part in ("local_circuit", "local_substation", "offshore"))
    yield (
        f"  circuit {rate(charge['local_circuit_gbp_per_kw'])} + substation "
        f"{rate(charge['local_substation_gbp_per_kw'])}"
        f" + offshore {rate(charge['offshore_gbp_per_kw'])} = "
        + (f"{rate(charge['local_gbp_per_kw'])} £/kW" if whole else "not known")
    )
    if not whole:
        return
    if charge["local_gbp_per_kw"] < 0:
        yield from _peaks(work, name, None, "calendar")
    yield (
        f"  {rate(charge['local_gbp_per_kw'])} £/kW × {quantity(charge['local_chargeable_mw'])} = "
        f"{gbp(charge['local_gbp'])}"
    )
    if split := work.row("local_charges", station_id=name):
        yield work.step(
            f"Onshore local charge by asset (CMP392) [S]: PARC {gbp(split['parc_gbp'])}, PEA {gbp(split['pea_gbp'])}",
            "transport",
        )
        for asset in work.rows("local_asset_charges", station_id=name):
            yield f"  {asset['asset']}  {asset['parc']}  {rate(asset['gbp_per_kw'])} £/kW = {gbp(asset['annual_gbp'])}"
