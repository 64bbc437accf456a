"""Local tariffs: onshore substation and circuit, and offshore substation, circuit and ETUoS."""

from itertools import permutations

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.built_in import published as published_file
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.rounding import as_published, to_the_penny
from tnuos.transforms.generation.wider import chargeable_mw, is_provisional
from tnuos.transforms.measures import capacity_gbp
from tnuos.transforms.selection import LOCAL, Source

LARGE_SUBSTATION_MW = 1320
NONE_GIVEN = "none given"
PARTS = ("local_circuit_gbp_per_kw", "local_substation_gbp_per_kw", "offshore_gbp_per_kw")


def local_tariffs(
    stations: pl.DataFrame,
    local_circuit_tariffs: pl.DataFrame,
    local_substation_tariffs: pl.DataFrame,
    offshore_tariffs: pl.DataFrame,
    published_local_assets: pl.DataFrame,
    model_local_circuits: pl.DataFrame,
    nodes: pl.DataFrame,
) -> pl.DataFrame:
    """Each station's local tariff and charge. An embedded station pays no onshore one, unless table C lists it.

    In a year with no table C, one that names a published_project is taken to be listed.
    `selection.LOCAL` says which source of an onshore tariff wins.
    A station on the MITS has no circuit tariff, and one that names its offshore tariff needs no onshore ones. An
    offshore station that gives both figures, or has a substation in table C, has no other. Any other part that is not
    given is null, and the local tariff adds the rest.
    """
    stations = _with_table_c(stations, published_local_assets)
    may_be_listed = pl.col("published_project").is_not_null() & published_local_assets.is_empty()
    onshore = ~pl.col("embedded") | pl.col("listed_circuit").is_not_null() | may_be_listed
    own_circuit, own_substation = pl.col("local_circuit_gbp_per_kw"), pl.col("local_substation_gbp_per_kw")
    circuits = local_circuit_tariffs.select(name="substation", tariff="gbp_per_kw")
    offshore = offshore_tariffs.select(
        name="generator", tariff=pl.sum_horizontal("substation_gbp_per_kw", "circuit_gbp_per_kw", "etuos_gbp_per_kw")
    )
    substations = local_substation_tariffs.select(
        name=_substation(pl.col("voltage_kv"), pl.col("large"), pl.col("redundancy")), tariff="gbp_per_kw"
    )
    large = pl.max_horizontal("substation_mw", "tec_mw") >= LARGE_SUBSTATION_MW
    wanted = stations.with_columns(
        local_circuit=pl.when(onshore & own_circuit.is_null()).then("local_circuit"),
        substation_kv=pl.when(onshore & own_substation.is_null()).then(
            _substation(pl.col("substation_kv"), large, pl.col("substation_redundancy"))
        ),
    )
    found = (
        stations.with_columns(
            *_look_up(wanted, "local_circuit", circuits, "local_circuit_tariffs", "circuit_by_name"),
            *_look_up(wanted, "substation_kv", substations, "local_substation_tariffs", "substation_by_name"),
            *_look_up(wanted, "offshore_tariff", offshore, "offshore_tariffs", "offshore"),
        )
        .with_columns(
            named_circuit=pl.when(own_circuit.is_null()).then(pl.coalesce("circuit_by_name", "listed_circuit")),
            named_substation=pl.when(own_substation.is_null()).then(
                pl.coalesce("substation_by_name", "listed_substation")
            ),
        )
        .join(model_local_circuits.select("station_id", modelled="circuit_gbp_per_kw"), on="station_id", how="left")
    )

    on_mits = pl.col("node").is_in(nodes.filter("mits")["node"].implode()) & pl.col("local_circuit").is_null()
    at_sea = (pl.col("technology") == "offshore_wind") & (pl.col("listed_substation").fill_null(0) == 0)
    names_offshore = pl.col("offshore_tariff").is_not_null()
    in_figures = at_sea & ~names_offshore & own_circuit.is_not_null() & own_substation.is_not_null()

    def onshore_part(part: str, named_by: str, modelled: pl.Expr) -> pl.Expr:
        known = {
            Source.GIVEN_TARIFF: pl.col(f"local_{part}_gbp_per_kw"),
            Source.NAMED_TARIFF: pl.col(f"{part}_by_name"),
            Source.TABLE_C: pl.col(f"listed_{part}"),
            Source.MODEL: modelled,
        }
        none_due = pl.when(names_offshore & pl.col(named_by).is_null()).then(0.0)
        tariff = pl.coalesce(*(known[source] for source in LOCAL.sources), none_due)
        return as_published(pl.when(onshore).then(tariff).otherwise(0.0))

    from_model = onshore & pl.coalesce(own_circuit, "named_circuit").is_null() & pl.col("modelled").is_not_null()
    parts = {
        "circuit as given": onshore & own_circuit.is_not_null(),
        "published circuit tariff": pl.col("named_circuit").is_not_null(),
        "circuit from the transport model": from_model,
        "on the MITS": onshore & on_mits & pl.coalesce(own_circuit, "modelled").is_null(),
        "substation as given": onshore & own_substation.is_not_null(),
        "published substation tariff": pl.col("named_substation").is_not_null(),
        "published offshore tariff": pl.col("offshore").is_not_null(),
        "embedded, so no onshore tariff": ~onshore,
    }
    basis = pl.concat_str(
        [pl.when(used).then(pl.lit(part)) for part, used in parts.items()], separator="; ", ignore_nulls=True
    )
    return _charged(
        found.with_columns(
            local_circuit_gbp_per_kw=onshore_part(
                "circuit", "local_circuit", pl.coalesce("modelled", pl.when(on_mits).then(0.0))
            ),
            local_substation_gbp_per_kw=onshore_part("substation", "substation_kv", pl.lit(None)),
            offshore_gbp_per_kw=as_published(
                pl.when(names_offshore | (at_sea & ~in_figures)).then("offshore").otherwise(0.0)
            ),
            offshore_in_figures=in_figures,
            circuit_from_model=from_model,
            local_basis=basis.replace("", NONE_GIVEN),
        )
    )


def _charged(local: pl.DataFrame) -> pl.DataFrame:
    tariff = pl.col("local_gbp_per_kw")
    return (
        local.with_columns(local_gbp_per_kw=as_published(pl.sum_horizontal(PARTS)))
        .with_columns(
            local_chargeable_mw=chargeable_mw(tariff),
            local_gbp=to_the_penny(capacity_gbp(tariff, chargeable_mw(tariff))),
            local_provisional=is_provisional(tariff),
        )
        .sort("station_id")
    )


def at_frozen_tariffs(local: pl.DataFrame, frozen: pl.DataFrame) -> pl.DataFrame:
    """Local charges on today's capacities, at the tariffs that an earlier run froze for the stations it had."""
    return _charged(local.update(frozen.select("station_id", *PARTS, "local_basis"), on="station_id"))


def folded(name: pl.Expr) -> pl.Expr:
    return name.str.to_lowercase().str.replace_all(r"\s+", "").alias("folded")


def _with_table_c(stations: pl.DataFrame, assets: pl.DataFrame) -> pl.DataFrame:
    tariff, substation = pl.col("gbp_per_kw"), pl.col("substation")
    listed = assets.group_by(folded(pl.col("project"))).agg(
        listed_circuit=tariff.filter(~substation).sum(), listed_substation=tariff.filter(substation).sum()
    )
    linked = stations.with_columns(folded(pl.col("published_project")))
    return linked.join(listed, on="folded", how="left", maintain_order="left").drop("folded")


def _substation(kv: pl.Expr, large: pl.Expr, redundancy: pl.Expr) -> pl.Expr:
    size = pl.when(large).then(pl.lit("at least")).otherwise(pl.lit("under"))
    backed = pl.when(redundancy).then(pl.lit("with")).otherwise(pl.lit("without"))
    return pl.format("{} kV, {} {} MW, {} redundancy", kv, size, pl.lit(LARGE_SUBSTATION_MW), backed)


def _under_every_name(published: pl.DataFrame) -> pl.DataFrame:
    """The tariffs by `folded` name, and under the names that other editions give them too."""
    own = published.with_row_index("row").select(folded(pl.col("name")), "tariff", "row")
    names = published_file("tariff_names")
    pairs = pl.concat(
        names.select(folded(pl.col(this)), folded(pl.col(that)).alias("other"))
        for this, that in permutations(("name", "also"))
    )
    renamed = own.join(pairs, "folded", maintain_order="left").select(pl.col("other").alias("folded"), "tariff", "row")
    return pl.concat([renamed, own]).unique("folded", keep="last")


def _look_up(stations: pl.DataFrame, column: str, published: pl.DataFrame, table: str, name: str) -> list[pl.Series]:
    """The published tariff that each station names in `column`, whatever its case or spacing, and its row of the table.

    It is null in a year that has no such table, and for a name that only another year's built-in table has.
    """
    found = stations.select("station_id", column, folded(pl.col(column))).join(
        _under_every_name(published), on="folded", how="left", maintain_order="left"
    )
    unknown = found.filter(pl.col(column).is_not_null() & pl.col("tariff").is_null())
    other_years = built_in(INPUTS[table]).select(folded(pl.nth(1).cast(pl.String)))
    unknown = unknown.join(other_years, on="folded", how="anti")
    if published.height and unknown.height:
        station, named = unknown.row(0)[:2]
        raise InputError(
            f"stations, station {station}, column {column}: this year's {table} has no {named!r}."
            f"{did_you_mean(named, published['name'])} Correct it, or give the tariff as a figure."
        )
    return [found["tariff"].alias(name), found["row"].alias(f"row of {table}")]
