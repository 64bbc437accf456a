"""What changes from one run to another: tariffs by zone, charges by payer, and where the money moved."""

from collections.abc import Iterator, Sequence

import polars as pl

from tnuos.reports.findings import failed_checks
from tnuos.reports.labels import heading
from tnuos.reports.years import origin_of
from tnuos.schemas.bills import known_sum
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import LISTED, listing
from tnuos.schemas.findings import worst, worst_of
from tnuos.schemas.origin import PUBLISHED
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.scenario import FILL_FROM, PUBLISHED_TARIFFS, Scenario
from tnuos.schemas.vocabulary import INCOMPLETE, STATUSES, UNMETERED
from tnuos.store.manifest import RunRecord
from tnuos.store.overlay import as_seen_by
from tnuos.store.snapshot import Snapshot

# Each section's title, and what its ids are.
SECTIONS = {
    "revenue": ("Where the money moved, nationally (£)", "component"),
    "total": ("Totals for the stations and parties in the store (£)", "payers"),
    "owner": ("Stations' charges by owner (£)", "owner"),
    "station": ("Charges by station (£)", "station_id"),
    "party": ("Charges by party (£)", "party_id"),
    "holding_payment": ("Holding payments by unit (£ paid to it)", "bmu_id"),
    "customer": ("Typical customers' bills (£)", "demand_zone"),
    "wider_tariff": ("Wider generation tariffs", "generation_zone"),
    "demand_tariff": ("Demand tariffs", "demand_zone"),
    "residual_tariff": ("Residual tariffs", "band"),
    "residual_bill": ("The residual for a site (£ a year)", "band"),
    "signal": ("The demand signal, in the hours that are charged (£/MWh)", "demand_zone"),
}
_ADDS_UP = ("revenue", "owner", "station", "party", "holding_payment")
_IN_POUNDS = (*_ADDS_UP, "total", "customer", "residual_bill")
_MANY_OWNERS = 20
_BRIEF = ("owner", "station", "party", "holding_payment", "demand_tariff", "wider_tariff", "residual_bill", "revenue")
_OF_BASIS = {FILL_FROM, PUBLISHED_TARIFFS}  # The settings that say whose figures a year rests on.
NO_OWNER = "(no owner given)"
_KEY = ["section", "id", "measure"]
_FIGURES = ["baseline", "modified", "change"]
_PERCENT = (
    (100 * pl.col("change") / pl.col("baseline").abs().replace(0, None)).round(2).replace(-0.0, 0.0).alias("change_pct")
)


def _figures(store: Snapshot, run: RunRecord, incomplete: pl.DataFrame) -> pl.DataFrame:
    """Every figure of a run that is compared, one to a row. An `incomplete` bill has its elements listed too."""

    def long(section: str, rows: pl.DataFrame, *measures: str) -> pl.DataFrame:
        index = ["id", "status"] if "status" in rows.columns else ["id"]
        named = rows.with_columns(id=pl.col(SECTIONS[section][1]).cast(pl.String))
        return named.unpivot(measures, index=index, variable_name="measure").select(
            pl.lit(section).alias("section"), pl.all()
        )

    lines, bills = store.result(run, "bill_lines"), store.result(run, "bills")
    payers = pl.col("charge").replace_strict({"generation": "station", "demand": "party"}).alias("section")
    measure = (pl.col("element") + "_gbp").alias("measure")
    totals = lines.group_by(
        pl.col("charge").replace_strict({"generation": "stations", "demand": "parties"}).alias("id"), measure
    ).agg(value=known_sum("gbp"), status=worst(pl.col("status")))
    in_parts = lines.join(incomplete, on=["payer_id", "charge"], how="semi")
    elements = (f"{name}_gbp_per_kw" for name in ("peak", "shared", "not_shared", "adjustment"))
    rates = ("hh_gbp_per_kw", "hh_p_per_kwh", "nhh_p_per_kwh", "embedded_export_gbp_per_kw")
    paid = (
        store.result(run, "holding_payments")
        .group_by(id="bmu_id")
        .agg(value=pl.sum("payment_gbp").round(2), status=worst(pl.col("status")))
    )
    zone, days = pl.col("demand_zone").cast(pl.String), ChargingYear.parse(run.charging_year).days
    per_site = store.result(run, "residual_tariffs").filter(pl.col("band") != UNMETERED)
    of_zones = store.result(run, "demand_tariffs").select("demand_zone", "status")
    of_residual = worst_of(store.result(run, "residual_tariffs")["status"])
    with_residual = pl.col("status").replace_strict(
        {name: worst_of([name, of_residual]) for name in STATUSES}, default=None
    )
    return pl.concat(
        [
            paid.with_columns(section=pl.lit("holding_payment"), measure=pl.lit("total_gbp")),
            store.result(run, "customer_bills")
            .join(of_zones, on="demand_zone")
            .select(
                status=with_residual,
                section=pl.lit("customer"),
                id=zone,
                measure=pl.format("{} total_gbp", "customer"),
                value="total_gbp",
            ),
            store.result(run, "demand_signals")
            .join(of_zones, on="demand_zone")
            .select(
                "status",
                section=pl.lit("signal"),
                id=zone,
                measure=pl.format("{}_gbp_per_mwh", "demand_class"),
                value="gbp_per_mwh",
            ),
            long(
                "residual_bill",
                per_site.with_columns(annual_gbp=(pl.col("gbp_per_site_day") * days).round(2)),
                "annual_gbp",
            ),
            long("revenue", store.result(run, "revenue"), "gbp"),
            totals.with_columns(section=pl.lit("total")),
            bills.select(payers, "status", id="payer_id", measure=pl.lit("total_gbp"), value="total_gbp"),
            _by_owner(store, run, lines, incomplete),
            in_parts.select(payers, measure, "status", id="payer_id", value="gbp"),
            long("wider_tariff", store.result(run, "wider_tariffs"), *elements),
            long("demand_tariff", store.result(run, "demand_tariffs"), *rates),
            long("residual_tariff", store.result(run, "residual_tariffs"), "gbp_per_site_day", "p_per_kwh"),
        ],
        how="diagonal",
    )


def _by_owner(store: Snapshot, run: RunRecord, lines: pl.DataFrame, incomplete: pl.DataFrame) -> pl.DataFrame:
    """The total of each owner's stations. An owner with an incomplete bill also gets a total of its wider charges."""
    owners = as_seen_by(store, run).stored(INPUTS["stations"]).select("owner", payer_id="station_id")
    owned = lines.filter(pl.lit(owners["owner"].count() > 0)).join(owners, "payer_id")
    owned = owned.with_columns(id=pl.col("owner").fill_null(NO_OWNER))
    lacking = owned.filter(element="wider").join(owned.join(incomplete, ["payer_id", "charge"], "semi"), "id", "semi")
    return pl.concat(
        rows.group_by("id").agg(
            value=known_sum("gbp"), status=worst(pl.col("status")), section=pl.lit("owner"), measure=pl.lit(measure)
        )
        for rows, measure in ((owned, "total_gbp"), (lacking, "wider_gbp"))
    )


def comparison(store: Snapshot, baseline: RunRecord, other: RunRecord) -> pl.DataFrame:
    """section, id, measure, baseline, modified, change, status and change_pct; in each section, the largest first.

    In one year, a payer that has a bill on one side only pays 0 on the other. Between years its data may be missing.
    """
    incomplete = pl.concat(store.result(run, "bills").filter(status=INCOMPLETE) for run in (baseline, other))
    before = _figures(store, baseline, incomplete).rename({"value": "baseline", "status": "before"})
    after = _figures(store, other, incomplete).rename({"value": "modified"})
    either = pl.max_horizontal(pl.col("before", "status").cast(pl.Enum(STATUSES)).to_physical())
    payers = _ADDS_UP[1:] if baseline.charging_year == other.charging_year else ()
    change = pl.col("modified") - pl.col("baseline")
    return (
        before.join(after, on=_KEY, how="full", coalesce=True)
        .with_columns(
            pl.when(pl.col("section").is_in(payers) & pl.col(status).is_null()).then(0.0).otherwise(side).alias(side)
            for side, status in (("baseline", "before"), ("modified", "status"))
        )
        .with_columns(
            change=pl.when(pl.col("measure").str.ends_with("gbp")).then(change.round(2)).otherwise(change.round(6)),
            status=either.replace_strict(dict(enumerate(STATUSES)), default=None, return_dtype=pl.String),
        )
        .select(*_KEY, *_FIGURES, "status", _PERCENT)
        .sort(
            pl.col("section").cast(pl.Enum(list(SECTIONS))),
            -pl.col("change").abs(),
            pl.col("id").cast(pl.Int32, strict=False),
            "id",
            "measure",
            nulls_last=True,
        )
    )


def tables(changes: pl.DataFrame, most: int, *, whole_tariffs: bool = False) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each section's `most` largest changes, under a title, with a total where they add up to something.

    With `whole_tariffs`, the sections by zone or band have every row that changed.
    """
    for section, (title, id_name) in SECTIONS.items():
        every = changes.filter(section=section).drop("section")
        rows = every.filter(pl.col("change").ne_missing(0))
        if rows.is_empty():
            continue
        unknown = pl.col("baseline").is_null() & pl.col("modified").is_null()
        if (count := rows.filter(unknown).height) > LISTED:
            title, rows = f"{title}, without {count:,} that are unknown on both sides", rows.filter(~unknown)
        if id_name.endswith("_zone"):
            rows = _alike_as_one(rows, every)
        if section == "customer" and whole_tariffs:
            rows = rows.sort("measure", pl.col("id").cast(pl.Int32, strict=False))
        if rows.height > most and (section in _ADDS_UP or not whole_tariffs):
            title, rows = _largest(title, rows, most)
        if section in _ADDS_UP:
            whole = every.filter(pl.col("measure").is_in(["gbp", "total_gbp"]))
            total = whole.select(
                *map(known_sum, _FIGURES), id=pl.lit(f"Total of all {whole.height:,}"), status=worst(pl.col("status"))
            )
            total = total.with_columns(_PERCENT)
            in_parts = whole.height < every.height
            rows = pl.concat([rows, total], how="diagonal").drop([] if in_parts else "measure")
        rows = rows.drop([] if rows["status"].is_not_null().any() else "status")
        money = {name: f"{name}_gbp" for name in _FIGURES} if section in _IN_POUNDS else {}
        rows = rows.select(pl.exclude("status"), pl.col("^status$"))
        yield title, rows.rename({"id": id_name, **money})


def _largest(title: str, rows: pl.DataFrame, most: int) -> tuple[str, pl.DataFrame]:
    """A change that is not known may be the largest, so as many of those are shown too."""
    known, unknown = rows.drop_nulls("change"), rows.filter(pl.col("change").is_null())
    unknown = unknown.sort(
        pl.coalesce("baseline", "modified").abs(), descending=True, nulls_last=True, maintain_order=True
    )
    said = [f"the largest {most} of {known.height:,} changes"] if known.height > most else []
    if unknown.height > most:
        said.append(f"{most} of {unknown.height:,} whose change is not known")
    elif said and unknown.height:
        said.append(f"{unknown.height} whose change is not known")
    return f"{title}: {', and '.join(said)}" if said else title, pl.concat([known.head(most), unknown.head(most)])


def _alike_as_one(rows: pl.DataFrame, every: pl.DataFrame) -> pl.DataFrame:
    """A measure that changes by the same in every zone has one row, with only the figures that the zones share."""
    alike = every.filter((pl.col("change").n_unique() == 1).over("measure"), (pl.len() > 1).over("measure"))
    shared = (pl.when(pl.col(name).n_unique() == 1).then(pl.first(name)) for name in (*_FIGURES, "change_pct"))
    as_one = (
        alike.filter(pl.col("change").ne_missing(0))
        .group_by("measure", maintain_order=True)
        .agg(*shared, status=worst(pl.col("status")))
    )
    others = rows.join(alike, on="measure", how="anti", maintain_order="left")
    return pl.concat([others.clear(), as_one.with_columns(id=pl.lit("all")), others], how="diagonal")


def _unlike_tariffs(store: Snapshot, baseline: RunRecord, other: RunRecord) -> list[str]:
    """The tariffs that one side takes as published and the other works out."""
    sides = [store.result(run, "origins") for run in (baseline, other)]
    kinds = {name: {origin.kind for side in sides if (origin := origin_of(side, name))} for name in TARIFFS}
    return [name for name in TARIFFS if PUBLISHED in kinds[name] and len(kinds[name]) > 1]


def unlike_bases(store: Snapshot, baseline: RunRecord, other: RunRecord) -> list[str]:
    """A warning if two runs of one year are not like for like, because their tariffs rest on different figures.

    There is none if the choice of figures is the only thing that the user asked to compare.
    """
    asked, sides = other.asked, f"{other.scenario} against {baseline.scenario} is not like for like."
    if baseline.charging_year != other.charging_year:
        return []
    if not (asked.modifications or asked.changes or asked.values.keys() - _OF_BASIS):
        return []
    codes = [store.result(run, "findings")["code"] for run in (baseline, other)]
    if sum("billed_at_publication" in one for one in codes) == 1:
        drifted = (
            f"{sides} One side is billed at the store's publication, and today's inputs have drifted from that, so "
            "each change includes the drift. To work out both, compare with --against baseline "
            "--set published_tariffs=ignore."
        )
        return [drifted] if any("inputs_drifted" in one for one in codes) else []
    if unlike := _unlike_tariffs(store, baseline, other):
        return [
            f"{sides} One side takes {listing(unlike)} as published, and the other works them out, so each change "
            "includes the gap between the two. To work out both, compare with --against baseline "
            "--set published_tariffs=ignore."
        ]
    if asked.fill_from != baseline.asked.fill_from:
        other_year = asked.fill_from or baseline.asked.fill_from
        return [
            f"{sides} The two do not borrow the same year's figures, and each change includes the effect of that. "
            f"To hold it on both, compare with --against baseline --set {FILL_FROM}={other_year}."
        ]
    return []


def reported_pairs(store: Snapshot, runs: Sequence[RunRecord]) -> Iterator[tuple[RunRecord, RunRecord]]:
    """The pairs that a report compares: each run after the baseline, preceded by the run it is compared against.

    That is the baseline, unless the two are not like for like and there is a run of today's rules on the same figures.
    """
    baseline, *others = runs
    by_scenario = {run.scenario: run for run in runs}
    for run in others:
        bases = tuple(one for one in run.asked.settings if one.partition("=")[0] in _OF_BASIS)
        alike = by_scenario.get(str(Scenario(settings=bases)), baseline)
        yield alike if unlike_bases(store, baseline, run) else baseline, run


def notes_of(store: Snapshot, runs: Sequence[RunRecord]) -> pl.DataFrame:
    """The notes of these runs, without repeats, and with any failed check first."""
    notes = pl.concat(store.result(run, "run_notes") for run in runs).unique(maintain_order=True)
    failed = [f"{message} " for run in runs for message in failed_checks(store, run)]
    return notes.sort(~pl.col("message").str.contains_any(failed), maintain_order=True) if failed else notes


def brief_tables(changes: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """A table of the known changes in each section, the payers' sections first. Amounts are in whole pounds."""
    many_owners = changes.filter(pl.col("change") != 0, section="owner").height > _MANY_OWNERS
    for section in (section for section in _BRIEF if not (many_owners and section == "station")):
        title, id_name = SECTIONS[section]
        every = changes.filter(section=section)
        rows = every.filter(pl.col("change") != 0)
        rows = _alike_as_one(rows, every) if id_name.endswith("_zone") else rows
        figures = {"before": "baseline", "after": "modified", "change": "change"}
        name, measure = pl.col("id"), pl.col("measure")
        if section in _ADDS_UP:
            part = pl.when(measure.str.contains("^(total_)?gbp$")).then(pl.lit(""))
            name = name.str.replace_all("_", " ") if section == "revenue" else name
            columns = [name + part.otherwise(pl.format(" ({} only)", measure.str.strip_suffix("_gbp")))]
        else:
            columns = [name, measure.replace({text: heading(text) for text in rows["measure"].unique()})]
        if section in _IN_POUNDS:
            columns += [pl.col(side).round().cast(pl.Int64).alias(f"{label}_gbp") for label, side in figures.items()]
        else:
            columns += [pl.col(side).alias(label) for label, side in figures.items()]
        if rows.height:
            shown = rows.select(*columns, *(["status"] if rows["status"].count() else []))
            yield title.partition(" (")[0], shown.rename({"id": id_name.removesuffix("_id")})
