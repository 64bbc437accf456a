"""The report's charts, as inline SVG."""

from typing import Any

import altair as alt
import polars as pl
import vl_convert
from markupsafe import Markup

from tnuos.reports.safe_text import printable

_PAYS, _PAID, _WIDTH = "#1f5f99", "#d9822b", 760


def _chart(rows: pl.DataFrame) -> alt.Chart:
    values = rows.with_columns(pl.selectors.date().cast(pl.String)).to_dicts()
    return alt.Chart(
        {
            "values": [
                {key: printable(one) if isinstance(one, str) else one for key, one in row.items()} for row in values
            ]
        }
    )


def _svg(chart: Any, height: int) -> Markup:
    styled = chart.properties(width=_WIDTH, height=height).configure_view(stroke=None)
    spec = styled.configure_axis(labelFontSize=12, titleFontSize=12, labelLimit=300, gridColor="#eceff3").to_dict(
        validate=False
    )
    return Markup(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]))


def _zone_axis() -> alt.X:
    return alt.X("generation_zone:O", title="Generation zone, north to south", axis=alt.Axis(labelAngle=0))


def bars(rows: pl.DataFrame, title: str) -> Markup:
    """One bar for each `label` and `value`, in the rows' order."""
    colour = alt.condition("datum.value < 0", alt.value(_PAID), alt.value(_PAYS))
    chart = (
        _chart(rows)
        .mark_bar()
        .encode(x=alt.X("value:Q", title=title), y=alt.Y("label:N", sort=None, title=None), color=colour)
    )
    return _svg(chart, 20 * rows.height)


def wider_tariffs(examples: pl.DataFrame) -> Markup:
    chart = _chart(examples.with_columns(pl.col("tariff_class").str.replace_all("_", " "))).mark_line(point=True)
    return _svg(
        chart.encode(
            x=_zone_axis(),
            y=alt.Y("wider_gbp_per_kw:Q", title="Example wider tariff (£/kW)"),
            color=alt.Color("tariff_class:N", title=None, legend=alt.Legend(orient="top-right", labelFontSize=12)),
        ),
        240,
    )


def by_zone(charges: pl.DataFrame) -> Markup:
    """A stack of each element's `gbp` for each generation zone."""
    rows = charges.with_columns(pl.col("gbp") / 1e6, pl.col("element").str.replace("_", "-"))
    stacked = (
        _chart(rows.filter(pl.col("gbp") != 0))
        .mark_bar()
        .encode(
            x=_zone_axis(),
            y=alt.Y("gbp:Q", title="£ million"),
            color=alt.Color("element:N", title=None, legend=alt.Legend(orient="top", labelFontSize=12)),
        )
    )
    return _svg(stacked, 260)


def winter(demand: pl.DataFrame, triads: pl.DataFrame) -> Markup:
    x = alt.X("settlement_date:T", title=None, scale=alt.Scale(type="utc"), axis=alt.Axis(format="%d %b"))
    y = alt.Y("demand_mw:Q", title="Daily peak demand (MW)", scale=alt.Scale(zero=False, padding=24))
    marked = _chart(
        demand.join(triads, on="settlement_date", how="semi").with_columns(
            label=pl.col("settlement_date").dt.strftime("Triad, %d %b")
        )
    )
    layers = alt.layer(
        _chart(demand).mark_line(color=_PAYS).encode(x=x, y=y),
        marked.mark_point(filled=True, size=110, color=_PAID, opacity=1).encode(x=x, y=y),
        marked.mark_text(dy=-13, fontSize=12).encode(x=x, y=y, text="label:N"),
    )
    return _svg(layers, 240)


def alfs(rows: pl.DataFrame) -> Markup:
    points = rows.select("alf", pl.col("technology").str.replace_all("_", " "))
    chart = _chart(points).mark_circle(size=70, color=_PAYS, opacity=0.55)
    encoded = chart.encode(
        x=alt.X("alf:Q", title="Annual Load Factor of each station", axis=alt.Axis(format="%")),
        y=alt.Y("technology:N", title=None),
    )
    return _svg(encoded, 24 * points["technology"].n_unique())
