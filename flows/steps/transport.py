"""The transport model's step, and the CMP392 split of the local charges that it sets."""

import polars as pl

from tnuos.flows.workspace import Workspace
from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, MissingInputError, listing
from tnuos.transforms.transport import parc
from tnuos.transforms.transport.case import Case


def transport(work: Workspace) -> None:
    try:
        if work.switch("locational") == "model" or work.input("nodes").height or work.input("circuits").height:
            _model(work)
    except MissingInputError as missing:
        if work.switch("locational") == "model":
            raise InputError(f"--set locational=model needs a network. Supply {missing.supply}.") from missing
        raise


def case_of(work: Workspace) -> Case:
    nodes, circuits, placed = work.need("nodes"), work.need("circuits"), work.stations.drop_nulls("node")
    if placed.is_empty():
        raise MissingInputError(f"stations with a node, and their units and tec for {work.year}")
    return Case(
        work.year,
        nodes,
        circuits,
        work.input("zone_links"),
        work.input("parc_assets"),
        placed,
        work.units,
        _factors(work, "expansion_factors"),
        _factors(work, "scaling_factors"),
        work.parameter("expansion_constant_gbp_per_mwkm"),
        work.parameter("security_factor"),
    )


def _model(work: Workspace) -> None:
    from tnuos.transforms.transport.model import transport_model  # SciPy is slow to import.

    tables, warnings = transport_model(case_of(work))
    for name, rows in tables.items():
        work.save(name, rows)
    if names := listing(work.stations.filter(pl.col("node").is_null(), ~pl.col("embedded"))["station_id"]):
        warnings.append(f"These stations have no node, so the transport model leaves them out: {names}.")
    unlinked = tables["model_generation_locational"].join(work.input("zone_links"), on="generation_zone", how="anti")
    if zones := listing(unlinked["generation_zone"]):
        warnings.append(
            f"zone_links has no row for zone {zones}. Each is its own centre, so all its Year Round km is shared."
        )
    if names := listing(work.input("nodes").filter(pl.col("demand_mw") > 0, pl.col("demand_zone").is_null())["node"]):
        warnings.append(f"These nodes have demand but no demand_zone, so they weigh in no zone's tariff: {names}.")
    if names := listing(work.input("parc_assets").join(work.stations, on="station_id", how="anti")["station_id"]):
        warnings.append(f"parc_assets names stations that are not charged in {work.year}: {names}.")
    elsewhere = work.stations.join(work.input("nodes"), on="node").filter(
        pl.col("generation_zone") != pl.col("generation_zone_right")
    )
    if names := listing(elsewhere["station_id"]):
        warnings.append(
            f"These stations pay their own zone's tariff, but weigh in their node's, which differs: {names}."
        )
    for warning in warnings:
        work.warn("transport", warning)
    work.assume(
        "transport",
        "The backgrounds, circuit tagging, marginal km, zonal weights and sharing follow the usual understanding.",
    )


def _factors(work: Workspace, name: str) -> pl.DataFrame:
    """These are part of the methodology, not set each year.

    So the built-in ones fill any year's gaps, and the run says so.
    """
    table, given = INPUTS[name], work.input(name)
    filling = built_in(table).join(given, on=table.key[1:], how="anti")
    if filling.height:
        work.note(
            "transport",
            f"{name} lacks {filling.height} rows for {work.year}; those of {filling['charging_year'][0]} were used.",
        )
    return pl.concat([given, filling])


def split_local_charges(work: Workspace, local: pl.DataFrame) -> float | None:
    """Save the split, and return the revenue from pre-existing assets; None if the year has no network."""
    if not work.has("model_local_circuits"):
        return None
    modelled, assets = local.filter("circuit_from_model"), work.result("model_local_assets")
    work.save("local_charges", parc.local_charges(modelled, assets))
    work.save("local_asset_charges", parc.local_asset_charges(modelled, assets))
    if names := listing(
        local.filter(~pl.col("circuit_from_model"), pl.col("local_circuit_gbp_per_kw") != 0)["station_id"]
    ):
        work.warn(
            "transport",
            f"The circuit tariff of {names} is given, not modelled, so it is in neither PARC nor PEA revenue.",
        )
    untagged = modelled.filter(pl.col("local_circuit_gbp_per_kw") != 0).join(
        work.input("parc_assets"), on="station_id", how="anti"
    )
    if names := listing(untagged["station_id"]):
        work.warn(
            "transport", f"parc_assets has no tag for {names}, so all of their circuit charge counts as pre-existing."
        )
    return float(work.result("local_charges")["pea_gbp"].sum())
