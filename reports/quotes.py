"""A project's quote as an answer: a few sentences, and a table with one rule to a column."""

from collections.abc import Iterator

import polars as pl

from tnuos.reports.answers import about, signed
from tnuos.reports.labels import to_suit_status
from tnuos.reports.working import Row, gbp
from tnuos.schemas.built_in import zone_names
from tnuos.schemas.scenario import BASELINE
from tnuos.schemas.vocabulary import COMPLETE

_PLACE = ["charging_year", "generation_zone"]
_OPTIONS = {"cmp316-original": "Original", "cmp316-wacm1": "WACM1"}


def quote_sentences(rows: pl.DataFrame, tec_mw: float, at: str | None) -> Iterator[str]:
    """Sentences about the quote's first year, under today's rules. The rows must have the cheapest zone first."""
    today = rows.filter(scenario=BASELINE, charging_year=rows["charging_year"][0])
    priced = today.drop_nulls("total_gbp") if today["total_gbp"].count() else today
    cheapest, dearest = priced.row(0, named=True), priced.row(-1, named=True)
    year, project = cheapest["charging_year"], f"A project of {tec_mw:,g} MW"
    if today.height > 1:
        yield f"{project} is cheapest in {_zone(cheapest)}, where it {_would_pay(cheapest)} in {year}."
        yield f"It is dearest in {_zone(dearest)}, where it {_would_pay(dearest)}."
    else:
        place = f"at {at}, in {_zone(cheapest)}," if at else f"in {_zone(cheapest)}"
        yield f"{project} {place} {_would_pay(cheapest)} in {year}."
    changes = dict(rows.join(priced.head(1), _PLACE, "semi")["scenario", "change_gbp"].drop_nulls().rows())
    if not rows["change_gbp"].abs().max():
        yield "CMP316 would change nothing."
    elif today.height == 1:
        moves = (f"{signed(changes[rule])} under its {name}" for rule, name in _OPTIONS.items() if rule in changes)
        yield f"CMP316 would change that by {', or '.join(moves)}."


def _zone(row: Row) -> str:
    return f"zone {row['generation_zone']} ({zone_names('generation')[row['generation_zone']]})"


def _would_pay(row: Row) -> str:
    if (total := row["total_gbp"]) is None:
        return "has a charge that is not known"
    amount = gbp(abs(total)) if row["status"] == COMPLETE else about(abs(total))
    return f"would {'be paid' if total < 0 else 'pay'} {amount} ({row['status']})"


def by_rule(rows: pl.DataFrame) -> pl.DataFrame:
    """Today's charges, and the total under each option of CMP316 if either changes it."""
    parts = ["wider_gbp", "local_gbp"] if rows["local_gbp"].count() else ["wider_gbp_per_kw"]
    table = rows.filter(scenario=BASELINE).select(*_PLACE, *parts, "total_gbp", "status")
    for rule, name in _OPTIONS.items() if rows["change_gbp"].abs().max() else ():
        totals = rows.filter(scenario=rule).select(*_PLACE, pl.col("total_gbp").alias(f"CMP316_{name}_gbp"))
        table = table.join(totals, _PLACE, maintain_order="left")
    if rows["generation_zone"].n_unique() > 1:
        names = pl.col("generation_zone").replace_strict(zone_names("generation"))
        table = table.select(*_PLACE, names.alias("name"), pl.exclude(_PLACE))
    return to_suit_status(table.rename({"charging_year": "year", "generation_zone": "zone"}))
