"""A user's stations that may be stations of the real fleet under another id."""

import polars as pl

from tnuos.schemas.names import station_words

_SAME_MW = 0.02


def _profiles(stations: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    sizes = units.group_by("station_id", "technology").agg(mw=pl.sum("installed_capacity_mw"))
    main = sizes.sort("mw", "technology").unique("station_id", keep="last")
    named = pl.concat(
        stations.select("station_id", "generation_zone", name=column).drop_nulls() for column in ("station_id", "name")
    )
    words = pl.Series([station_words(name.replace("_", " ")) for name in named["name"]], dtype=pl.List(pl.String))
    return (
        named.with_columns(words=words, first=words.list.first().str.head(4))
        .drop_nulls("first")
        .join(main, "station_id")
    )


def look_alikes(stations: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Pairs of a user's station and a `real` station of the same technology that may be the same one.

    Their names must start alike. Then either every word of the user's name starts a word of the real one, or the two
    have the same zone and size.
    """
    own, real = (stations.filter(pl.col("compiled").is_null() == is_own) for is_own in (True, False))
    if own.is_empty() or real.is_empty():
        return own.clear().select("station_id", real="station_id")
    pairs = _profiles(own, units).join(_profiles(real, units), ["first", "technology"], suffix="_real")
    named_alike = [
        all(any(other.startswith(word) for other in theirs) for word in ours)
        for ours, theirs in pairs["words", "words_real"].iter_rows()
    ]
    sized_alike = (pl.col("generation_zone") == pl.col("generation_zone_real")) & (
        (pl.col("mw") / pl.col("mw_real") - 1).abs() < _SAME_MW
    )
    alike = pairs.filter(pl.Series(named_alike, dtype=pl.Boolean) | sized_alike)
    return alike.select("station_id", real="station_id_real").unique().sort(pl.all())
