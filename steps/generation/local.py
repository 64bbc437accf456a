"""Local tariffs, and CMP392's split of those that NESO's table C lists or the transport model sets."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.built_in import latest_final_year
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, INCOMPLETE
from tnuos.steps.forecast import Carried
from tnuos.store.publications import Frozen
from tnuos.transforms.editions import uses_by_payer
from tnuos.transforms.generation import local as rules
from tnuos.transforms.generation.fleet import Fleet
from tnuos.transforms.transport import parc

_MISSING = INCOMPLETE, ("local",)
NO_CIRCUIT = Code(
    "no_circuit_tariff",
    "generation",
    "The station's local circuit tariff is not known.",
    "In the table stations, name its local_circuit or give "
    "local_circuit_gbp_per_kw, which is 0 on the MITS. A name needs the "
    "year's local_circuit_tariffs, and a published_project its published_local_assets.",
    *_MISSING,
)
NO_SUBSTATION = Code(
    "no_substation_tariff",
    "generation",
    "The station's local substation tariff is not known.",
    "In the table stations, give substation_kv or local_substation_gbp_per_kw. A voltage needs the year's "
    "local_substation_tariffs, and a published_project its published_local_assets.",
    *_MISSING,
)
NO_OFFSHORE = Code(
    "no_offshore_tariff",
    "generation",
    "The station's offshore local tariff is not known.",
    "In the table stations, give its offshore_tariff as NESO's table for the year names it, or give both of its local "
    "tariffs as figures.",
    *_MISSING,
)
IN_FIGURES = Code(
    "offshore_in_figures",
    "generation",
    "The station is offshore and names no offshore tariff, so its two local figures are taken to include that.",
    kind=NOTE,
)
MODELLED = Code(
    "circuit_tariff_modelled",
    "transport",
    "The station's local circuit tariff comes from the transport model, not from NESO's table.",
    "Name its local_circuit in the table stations.",
    ESTIMATED,
    ("local",),
)
NOT_INDEXED = Code(
    "local_figures_not_indexed",
    "generation",
    "Its local tariffs are figures in the table stations, so they stay the same in every year. NESO's are indexed.",
    "To have them forecast, give its local_circuit and substation_kv, or its offshore_tariff, in place of the figures.",
)
SET_SINCE = Code(
    "local_tariff_not_published",
    "generation",
    "The store's publication has no whole local tariff for the station, so it is set from today's inputs.",
    kind=NOTE,
)
NOT_SPLIT = Code(
    "circuit_not_split",
    "transport",
    "Its circuit charge cannot be split into connection (PARC) and pre-existing (PEA) assets. Its bill stands.",
    "In the table stations, give its published_project; or leave the tariff empty, if the model should set it.",
)
UNTAGGED = Code(
    "no_parc_tag",
    "transport",
    "The station has no PARC tag, so all of its circuit charge counts as pre-existing.",
    "Add its connection circuits to parc_assets.",
)


@step
def local_tables(
    local_circuit_tariffs: OptionalRows,
    local_substation_tariffs: OptionalRows,
    offshore_tariffs: OptionalRows,
    published_local_assets: OptionalRows,
    carried_figures: Carried | None,
) -> dict[str, Rows]:
    """The tables of local tariffs, by name. The year's own rows of each, and those that are forecast."""
    tables = {
        "local_circuit_tariffs": local_circuit_tariffs,
        "local_substation_tariffs": local_substation_tariffs,
        "offshore_tariffs": offshore_tariffs,
        "published_local_assets": published_local_assets,
    }
    return {name: carried_figures.added_to(name, rows) if carried_figures else rows for name, rows in tables.items()}


@step
def local_figure_checks(fleet: Fleet, carried_figures: Carried, year: ChargingYear) -> tuple[None, Findings]:
    """Findings for local tariffs that are given as figures, in a year whose other local tariffs are forecast."""
    given = pl.any_horizontal(pl.col("local_circuit_gbp_per_kw", "local_substation_gbp_per_kw") != 0)
    return None, NOT_INDEXED.each(
        fleet.paying().stations.filter(given)["station_id"]
    ) if year > latest_final_year() else []


@step
def local_tariffs(
    fleet: Fleet,
    local_tables: dict[str, Rows],
    model_local_circuits: OptionalRows,
    nodes: OptionalRows,
    publication: Frozen | None,
) -> tuple[Rows, Findings]:
    local = rules.local_tariffs(fleet.stations, **local_tables, model_local_circuits=model_local_circuits, nodes=nodes)
    frozen = publication.table("local_tariffs") if publication else None
    frozen = local.clear() if frozen is None else frozen.drop_nulls(rules.PARTS)
    set_today = local.join(frozen, on="station_id", how="anti")

    def those(*which: pl.Expr | str) -> pl.Series:
        return set_today.filter(*which)["station_id"]

    onshore = pl.col("technology") != "offshore_wind"
    offshore_known = onshore | pl.col("offshore_gbp_per_kw").is_not_null()
    findings = [
        *NO_CIRCUIT.each(those(pl.col("local_circuit_gbp_per_kw").is_null(), offshore_known)),
        *NO_SUBSTATION.each(those(pl.col("local_substation_gbp_per_kw").is_null(), offshore_known)),
        *NO_OFFSHORE.each(those(pl.col("offshore_gbp_per_kw").is_null())),
        *IN_FIGURES.each(those("offshore_in_figures")),
        *MODELLED.each(those("circuit_from_model", pl.col("local_circuit_gbp_per_kw") != 0)),
    ]
    listed = set_today.filter(_from_table_c("circuit") | _from_table_c("substation"))
    for name, table in local_tables.items():
        if name == "published_local_assets":
            used = table.with_columns(rules.folded(pl.col("project"))).join(
                listed.select("station_id", rules.folded(pl.col("published_project"))), "folded"
            )
        else:
            used = table.with_row_index("row").join(set_today.select("station_id", row=f"row of {name}"), "row")
        findings += uses_by_payer(name, used, "station_id", "local")
    if len(those(pl.col("offshore_tariff").is_not_null())):
        findings += assumed("generation", "A station with an offshore tariff pays no onshore one, unless it gives one.")
    if publication:
        findings += SET_SINCE.each(those(pl.col("local_gbp_per_kw") != 0))
    return rules.at_frozen_tariffs(local, frozen) if frozen.height else local, findings


def _from_table_c(part: str) -> pl.Expr:
    return pl.col(f"named_{part}").is_not_null() & pl.col(f"{part}_by_name").is_null()


class Split(NamedTuple):
    local_charges: Rows
    local_asset_charges: Rows
    pea_gbp: float  # The revenue from pre-existing assets.


@step(workings=dict.fromkeys(("local_charges", "local_asset_charges"), "Change local_tariffs or pea_gbp instead."))
def local_charges(
    local_tariffs: OptionalRows,
    model_local_circuits: OptionalRows,
    model_local_assets: OptionalRows,
    parc_assets: OptionalRows,
    local_tables: dict[str, Rows],
    left_out: LeftOut,
) -> tuple[Split, Findings]:
    no_model = left_out.get("model_local_circuits")
    if local_tariffs.is_empty():
        raise no_model or MissingInputError()
    listed = parc.published_assets(local_tariffs, local_tables["published_local_assets"])
    if no_model and listed.is_empty():
        raise no_model
    assets = pl.concat([parc.modelled_assets(local_tariffs, model_local_assets), listed])
    charges = parc.local_charges(local_tariffs, assets)
    split = Split(charges, parc.local_asset_charges(local_tariffs, assets), float(charges["pea_gbp"].sum()))
    charged = local_tariffs.filter(pl.col("local_circuit_gbp_per_kw") != 0)
    untagged = charged.filter("circuit_from_model").join(parc_assets, on="station_id", how="anti")
    return split, [
        *NOT_SPLIT.each(charged.join(charges, on="station_id", how="anti")["station_id"]),
        *UNTAGGED.each(untagged["station_id"]),
    ]
