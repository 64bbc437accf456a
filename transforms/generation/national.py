"""The fleet's totals, like for like with NESO's."""

from collections.abc import Mapping

import polars as pl

from tnuos.transforms.measures import KW_PER_MW


def has_real_fleet(stations: pl.DataFrame, published: Mapping[str, float]) -> bool:
    """Whether compiled stations hold at least half of the chargeable TEC."""
    compiled_mw = stations.drop_nulls("compiled")["tec_mw"].sum()
    return "chargeable_tec_mw" in published and 2 * compiled_mw >= published["chargeable_tec_mw"]


def reconciliation(
    charges: pl.DataFrame, adjustment_gbp_per_kw: float, pea_gbp: float | None, published: Mapping[str, float]
) -> pl.DataFrame:
    """The fleet's totals beside NESO's. `charges` has the stations that are not exempt.

    NESO's forecast uses no winter peaks, so every charge here is put on TEC.
    """

    def on_tec(gbp_per_kw: pl.Expr) -> float:
        return float(charges.select((gbp_per_kw * pl.col("tec_mw")).sum()).item()) * KW_PER_MW

    def theirs(*names: str) -> float | None:
        return sum(published[name] for name in names) if set(names) <= published.keys() else None

    def lacking(column: str) -> str | None:
        unknown = charges.filter(pl.col(column).is_null())
        unknown = unknown if column.startswith("offshore") else unknown.drop_nulls("offshore_gbp_per_kw")
        return (
            f"{unknown.height} stations ({unknown['tec_mw'].sum():,.0f} MW) have no tariff" if unknown.height else None
        )

    by_unit = pl.col("wider_gbp") / pl.col("chargeable_mw").replace(0, None) / KW_PER_MW
    wider = on_tec(pl.coalesce("wider_gbp_per_kw", by_unit) - adjustment_gbp_per_kw)
    circuit, substation = (on_tec(pl.col(f"local_{name}_gbp_per_kw")) for name in ("circuit", "substation"))
    offshore = on_tec(pl.col("offshore_gbp_per_kw"))
    pending, how = _pending(offshore, theirs("offshore_pending_gbp"), theirs("offshore_owners_gbp"))
    lines = [
        ("chargeable_tec_mw", charges["tec_mw"].sum(), theirs("chargeable_tec_mw"), None),
        ("wider_gbp", wider, theirs("peak_gbp", "shared_gbp", "not_shared_gbp"), None),
        ("local_circuit_gbp", circuit, theirs("local_circuit_gbp"), lacking("local_circuit_gbp_per_kw")),
        ("local_substation_gbp", substation, theirs("local_substation_gbp"), lacking("local_substation_gbp_per_kw")),
        ("onshore_local_gbp", circuit + substation, theirs("local_circuit_gbp", "local_substation_gbp"), None),
        ("offshore_on_tariffs_gbp", offshore, None, lacking("offshore_gbp_per_kw")),
        ("offshore_pending_gbp", pending, None, how),
        ("offshore_gbp", offshore + (pending or 0), theirs("offshore_gbp"), None),
        ("pre_existing_gbp", pea_gbp, theirs("pre_existing_gbp"), "NESO calls its figure indicative"),
    ]
    schema = {"line": pl.String, "ours": pl.Float64, "published": pl.Float64, "note": pl.String}
    return (
        pl.DataFrame(lines, schema=schema, orient="row")
        .with_row_index("place", 1)
        .with_columns(
            pl.col("ours", "published").round(2),
            difference_pct=(100 * (pl.col("ours") / pl.col("published").replace(0, None) - 1)).round(2),
        )
    )


def _pending(on_tariffs_gbp: float, pending_gbp: float | None, owners_gbp: float | None) -> tuple[float | None, str]:
    """The local revenue expected from offshore links that are yet to be transferred, and a note of how it was found.

    Local tariffs recover only part of an offshore owner's revenue. These links are given the same share as the rest.
    """
    if pending_gbp is None or owners_gbp is None or owners_gbp <= pending_gbp:
        return None, "published_totals has no forecast of them"
    share = on_tariffs_gbp / (owners_gbp - pending_gbp)
    return (
        share * pending_gbp,
        f"{share:.1%}, as for the others, of NESO's £{pending_gbp / 1e6:,.1f}m for transfers to come",
    )
