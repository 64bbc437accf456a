"""The report's charts, as inline SVG. Each is drawn to fit a phone, and grows with its column."""

import json
import re
from functools import lru_cache
from typing import Any

import altair as alt
import polars as pl
import vl_convert

from tnuos.reports.answers import about
from tnuos.reports.html.words import name_in_words
from tnuos.reports.safe_text import printable
from tnuos.schemas.built_in import packaged_map
from tnuos.schemas.vocabulary import CARBON, COMPLETE, INTERMITTENT, LOW_CARBON

_PAYS, _PAID, _INK, _WIDTH = "#1f5f99", "#d9822b", "#1c2733", 400
_KINDS = {INTERMITTENT: "Wind or solar", CARBON: "Gas or storage", LOW_CARBON: "Nuclear or hydro"}
_POUNDS = alt.Axis(
    tickCount=4,
    labelExpr="replace(replace(replace(format(datum.value, '$~s'), '$', '£'), 'M', 'm'), 'G', 'bn')",
)
_CONFIG = {
    "font": "Arial, Helvetica, sans-serif",
    "view": {"stroke": None},
    "range": {"category": [_PAYS, _PAID, "#2e8b6f"]},
    "axis": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#e4e8ee"},
    "axisY": {"labelLimit": 160, "ticks": False, "domain": False, "labelPadding": 6},
    "legend": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal", "orient": "top"},
}


def _chart(rows: pl.DataFrame | list[dict[str, Any]]) -> alt.Chart:
    if isinstance(rows, pl.DataFrame):
        rows = rows.with_columns(pl.selectors.date().cast(pl.String)).to_dicts()
    values = [
        {key: printable(value) if isinstance(value, str) else value for key, value in row.items()} for row in rows
    ]
    return alt.Chart({"values": values})


def _svg(chart: Any, height: int, *, described: bool = False) -> str:
    """Only the marks of a `described` chart carry their description."""
    spec = chart.properties(width=_WIDTH, height=height).to_dict(validate=False)
    spec |= {"autosize": "none" if described else "fit-x", "config": _CONFIG | {"aria": described}}
    return _drawn(json.dumps(spec))


@lru_cache(64)
def _drawn(spec: str) -> str:
    """Drawing is most of a page's time, and one year's reports share most of their charts."""
    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])


def bars(rows: pl.DataFrame) -> str:
    """A bar for each `label`, in the rows' order, with its `gbp` written at the right."""
    rows = rows.with_columns(amount=pl.Series(map(about, rows["gbp"])))
    chart = _chart(rows).encode(y=alt.Y("label:N", sort=None, title=None))
    colour = alt.condition("datum.gbp < 0", alt.value(_PAID), alt.value(_PAYS))
    drawn = chart.mark_bar().encode(x=alt.X("gbp:Q", axis=None, scale=alt.Scale(nice=False)), color=colour)
    amounts = chart.mark_text(align="right", dx=64, fontSize=12).encode(x=alt.value("width"), text="amount:N")
    return _svg(drawn + amounts, 22 * rows.height)


def zone_map(tariffs: pl.DataFrame, stations: list[dict[str, Any]]) -> str:
    """Zones in the colour of their `wider_gbp_per_kw`, under a dot for each station."""
    by_zone = {row["generation_zone"]: row for row in tariffs.iter_rows(named=True)}
    shapes, labels = [], []
    for zone in packaged_map()["zones"]:
        row = by_zone.get(zone["zone"], {})
        tariff = row.get("wider_gbp_per_kw")
        said = f"Zone {zone['zone']}" + (f", {row['zone_name']}: {tariff:.2f} £/kW" if row else ": not known")
        geometry = {"type": "Polygon", "coordinates": [zone["ring"]]}
        shapes.append({"type": "Feature", "geometry": geometry, "tariff": tariff, "about": said})
        labels.append({"zone": zone["zone"], "lon": zone["label"][0], "lat": zone["label"][1]})
    colour = alt.Color(
        "tariff:Q",
        title="£/kW. Below 0, it is paid",
        scale=alt.Scale(range=[_PAID, "#f1efe9", "#4b8fc9"], domainMid=0, interpolate="rgb"),
        legend=alt.Legend(orient="none", legendX=245, legendY=130, direction="horizontal", gradientLength=140),
    )
    zones = _chart(shapes).mark_geoshape(stroke="#8794a1", strokeWidth=0.6, invalid="show")
    place = {"longitude": "lon:Q", "latitude": "lat:Q"}
    dots = _chart(stations).mark_circle(color=_INK, opacity=0.5, stroke="white", strokeWidth=0.5)
    size = alt.Size("mw:Q", scale=alt.Scale(domain=[0, 3000], range=[14, 220]), legend=None)
    numbers = _chart(labels).encode(**place, text="zone:N")
    layers = alt.layer(
        zones.encode(color=colour, description="about:N"),
        dots.encode(**place, size=size, href="link:N", description="about:N"),
        numbers.mark_text(fontSize=11, fontWeight="bold", stroke="white", strokeWidth=2.5, aria=False),
        numbers.mark_text(fontSize=11, fontWeight="bold", color=_INK, aria=False),
    )
    svg = _svg(layers.project("mercator"), 640, described=True)
    return re.sub(r'<a xlink:href="[^"#]*#', '<a href="#', svg)  # Vega puts its own web address before each anchor.


def wider_tariffs(examples: pl.DataFrame) -> str:
    rows = examples.sort("generation_zone").select(
        "wider_gbp_per_kw",
        zone=pl.format("{} {}", "generation_zone", "zone_name"),
        kind=pl.col("tariff_class").replace(_KINDS),
    )
    kinds = alt.Scale(domain=list(_KINDS.values()))
    legend = alt.Legend(orient="bottom-right", title=None, fillColor="white", padding=4)
    points = _chart(rows).mark_point(filled=True, size=60, opacity=0.9)
    encoded = points.encode(
        x=alt.X("wider_gbp_per_kw:Q", title="£/kW", axis=alt.Axis(tickCount=4)),
        y=alt.Y("zone:N", sort=None, title=None, axis=alt.Axis(grid=True)),
        color=alt.Color("kind:N", scale=kinds, legend=legend),
        shape=alt.Shape("kind:N", scale=kinds, legend=legend),
    )
    return _svg(encoded, 22 * rows["zone"].n_unique())


def by_zone(charges: pl.DataFrame) -> str:
    """A stack of each element's `gbp` for each generation zone."""
    rows = charges.filter(pl.col("gbp") != 0).with_columns(pl.col("element").str.replace("_", "-"))
    axis = alt.Axis(labelAngle=0, labelFontSize=9.5)
    x = alt.X("generation_zone:O", title="Generation zone, north to south", axis=axis)
    stacks = _chart(rows).mark_bar()
    return _svg(stacks.encode(x, alt.Y("gbp:Q", title=None, axis=_POUNDS), alt.Color("element:N", title=None)), 170)


def over_years(rows: pl.DataFrame, unit: str | None) -> str:
    """A line of `value` for each `series`, in a band from `low` to `high`. With no unit, they are amounts of money."""
    rows = rows.select(
        "year", "series", "value", pl.col("low", "high").fill_null(pl.col("value")), final=pl.col("status") == COMPLETE
    )
    legend = alt.Legend(title=None, columns=2, symbolOpacity=1) if rows["series"].n_unique() > 1 else None
    x = alt.X(
        "year:O",
        title=None,
        scale=alt.Scale(type="point", padding=0.3),
        axis=alt.Axis(labelAngle=0, labelFontSize=11, labelOverlap=True),
    )
    chart = _chart(rows).encode(x, alt.Color("series:N", sort=None, legend=legend))
    axis = alt.Axis(tickCount=5) if unit else _POUNDS
    y = alt.Y("value:Q", title=unit, axis=axis)
    layers = alt.layer(
        chart.mark_area(opacity=0.15).encode(y=alt.Y("low:Q", title=unit, axis=axis), y2="high:Q"),
        chart.mark_line().encode(y),
        chart.mark_point(fill="white", size=45, opacity=1).encode(y),
        chart.mark_circle(size=60, opacity=1).encode(y).transform_filter("datum.final"),
    )
    return _svg(layers, 190)


def winter(demand: pl.DataFrame, triads: pl.DataFrame) -> str:
    x = alt.X("settlement_date:T", title=None, scale=alt.Scale(type="utc"), axis=alt.Axis(format="%b", tickCount=4))
    y = alt.Y("demand_mw:Q", title="Daily peak demand (MW)", scale=alt.Scale(zero=False, padding=24))
    on_triads = demand.join(triads, on="settlement_date", how="semi")
    marked = _chart(on_triads.with_columns(label=pl.col("settlement_date").dt.strftime("%d %b"))).encode(x, y)
    layers = alt.layer(
        _chart(demand).mark_line(color=_PAYS, strokeWidth=1.2).encode(x, y),
        marked.mark_point(filled=True, size=90, color=_PAID, opacity=1),
        marked.mark_text(dy=-12, fontSize=11).encode(text="label:N"),
    )
    return _svg(layers, 210)


def alfs(rows: pl.DataFrame) -> str:
    """Stations that would be drawn on one spot have one dot."""
    spots = rows.select(pl.col("alf").round(3), "technology").drop_nulls().unique().sort(pl.all())
    names = {name: name_in_words(name) for name in spots["technology"]}
    dots = _chart(spots.with_columns(pl.col("technology").replace(names))).mark_circle(
        size=70, color=_PAYS, opacity=0.55
    )
    x = alt.X("alf:Q", title=None, axis=alt.Axis(format="%", tickCount=5))
    return _svg(dots.encode(x, alt.Y("technology:N", title=None)), 22 * len(names))
