"""A year's tariffs, bills and out-turn in plain Python, from docs/method/charges.md, sharing no code with tnuos.

A demand series maps (zone, class) to a year's readings, each (day, period, periods in that day, import, export) in MWh.
"""


def at_triads(readings, triads, place):
    """Mean MW in the three Triads."""
    return sum(2 * reading[place] for reading in readings if reading[:2] in triads) / 3


def evening_mwh(readings):
    """4pm to 7pm is the six periods that end five hours before midnight, however long the day is."""
    return sum(mwh for _, period, periods, mwh, _ in readings if 10 <= periods - period < 16)


def alf(years, tec_mw):
    """Each of five years is a list of (metered, FPN) in MWh."""
    factors = sorted(sum(max(0, *pair) for pair in year) / (0.5 * tec_mw * len(year)) for year in years)
    return sum(factors[1:4]) / 3


def wider_before_adjustment(technology, alf, peak, shared, not_shared):
    if technology == "onshore_wind":
        return alf * shared + not_shared
    return peak + alf * shared + (1 if technology == "nuclear" else alf) * not_shared


def demand_tariffs(elements, base_year, triads, agic):
    """Each zone's HH, NHH and export tariffs, unrounded."""
    tariffs = {}
    for zone, signal in elements.items():
        nhh, hh = base_year[zone, "nhh"], max(0, signal)
        tariffs[zone] = hh, 100 * hh * at_triads(nhh, triads, 3) / evening_mwh(nhh), max(0, signal + agic)
    return tariffs


def from_demand(tariffs, year, triads, station_import):
    """What the tariffs raise. `station_import` is a zone and its MW."""
    zone, mw = station_import
    return {
        "demand_hh": sum(1e3 * hh * at_triads(year[z, "hh"], triads, 3) for z, (hh, _, _) in tariffs.items()),
        "demand_nhh": sum(10 * nhh * evening_mwh(year[z, "nhh"]) for z, (_, nhh, _) in tariffs.items()),
        "demand_non_final": 1e3 * tariffs[zone][0] * mw,
        "embedded_export": sum(-1e3 * rate * at_triads(year[z, "hh"], triads, 4) for z, (*_, rate) in tariffs.items()),
    }


def from_generation(stations, parameters):
    """Each station is (TEC, wider tariff before the adjustment, local tariff). Also gives the adjustment tariff."""
    wider = sum(1e3 * mw * tariff for mw, tariff, _ in stations)
    cap = parameters["limit_eur_per_mwh"] * parameters["generation_output_mwh"] / parameters["eur_per_gbp"]
    adjustment = min(0, cap * (1 - parameters["error_margin"]) - wider)
    return adjustment / sum(1e3 * mw for mw, _, _ in stations), {
        "generation_wider": wider,
        "generation_adjustment": adjustment,
        "generation_local": sum(1e3 * mw * local for mw, _, local in stations),
    }


def residual_tariffs(residual, bands, days):
    """Each band is (GWh, sites)."""
    all_gwh = sum(gwh for gwh, _ in bands.values())
    return {band: residual * gwh / all_gwh / sites / days for band, (gwh, sites) in bands.items()}
