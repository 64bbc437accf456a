"""The fixed names of the charging methodology: zones, technologies, settlement runs, bands and parameters."""

GSP_GROUPS = ("_P", "_N", "_F", "_G", "_M", "_D", "_B", "_E", "_A", "_K", "_J", "_C", "_H", "_L")
DEMAND_ZONE_OF_GROUP = {group: zone for zone, group in enumerate(GSP_GROUPS, start=1)}
DEMAND_ZONES = len(GSP_GROUPS)
GENERATION_ZONES = 27

CARBON = "conventional_carbon"
LOW_CARBON = "conventional_low_carbon"
INTERMITTENT = "intermittent"
INTERCONNECTOR = "interconnector"

TARIFF_CLASS = {
    "battery": CARBON,
    "biomass": CARBON,
    "ccgt_chp": CARBON,
    "coal": CARBON,
    "gas_oil": CARBON,
    "hydro": LOW_CARBON,
    "nuclear": LOW_CARBON,
    "offshore_wind": INTERMITTENT,
    "onshore_wind": INTERMITTENT,
    "pumped_storage": CARBON,
    "reactive_compensation": CARBON,
    "solar": INTERMITTENT,
    "tidal": INTERMITTENT,
    "wave": INTERMITTENT,
    INTERCONNECTOR: INTERCONNECTOR,
}
STATION_DEMAND = "station_demand"  # A unit that only imports. It has no tariff class.
TECHNOLOGIES = (*TARIFF_CLASS, STATION_DEMAND)
# Elexon's fuel types. WIND does not say onshore or offshore, and OTHER says nothing, so neither is here.
FUEL_TECHNOLOGIES = {
    "BIOMASS": "biomass",
    "CCGT": "ccgt_chp",
    "COAL": "coal",
    "NPSHYD": "hydro",
    "NUCLEAR": "nuclear",
    "OCGT": "gas_oil",
    "OIL": "gas_oil",
    "PS": "pumped_storage",
}
NO_BM_UNIT = "no BM Unit is known"  # In the source of a unit that only stands for a station's plant.
CORRECTED = "correction"  # In the source of a compiled row that the user's corrections decided.

RUN_TYPES = ("II", "SF", "R1", "R2", "R3", "RF", "DF")  # Earliest first.
PUBLICATIONS = ("Forecast", "Draft", "Final")  # Weakest first.
STAGES = tuple(name.lower() for name in PUBLICATIONS)
STATUSES = COMPLETE, PROVISIONAL, ESTIMATED, INCOMPLETE = "complete", "provisional", "estimated", "incomplete"

UNMETERED = "Unmetered"
BANDS = (
    "Domestic",
    *(f"{group}{number}" for group in ("LV_NoMIC_", "LV", "HV", "EHV", "T-Demand") for number in range(1, 5)),
    UNMETERED,
)
VOLTAGES = ("domestic", "lv", "hv", "ehv", "transmission", "unmetered")
CONNECTION_TYPES = ("W", "L", "H", "E", "U")  # Whole current; LV, HV or EHV with current transformers; unmetered.
MEASUREMENT_CLASSES = ("A", "B", "C", "D", "E", "F", "G")

PARAMETERS = {
    "total_revenue_gbp": "Revenue to recover from all users",
    "wider_revenue_gbp": "Revenue from the locational elements of wider generation tariffs",
    "local_revenue_gbp": "Revenue from onshore and offshore local tariffs",
    "pre_existing_revenue_gbp": "The part of local revenue that comes from pre-existing assets",
    "generation_base_mw": "Chargeable generation capacity",
    "generation_output_mwh": "Forecast output of chargeable generation",
    "error_margin": "Margin kept below the limit on generation charges, as a fraction",
    "eur_per_gbp": "Exchange rate",
    "limit_eur_per_mwh": "Limit on average generation charges",
    "adjustment_gbp_per_kw": "The adjustment tariff; if given, used as it stands",
    "agic_gbp_per_kw": "Avoided GSP Infrastructure Credit",
    "base_years": "How many years of gsp_demand the measured demand bases are the mean of; 1 if not given",
    "expansion_constant_gbp_per_mwkm": "Yearly cost of carrying 1 MW over 1 km of 400 kV overhead line",
    "security_factor": "Locational security factor",
}
AGIC = "agic_gbp_per_kw"
LIMIT_PARAMETERS = ("limit_eur_per_mwh", "error_margin", "generation_output_mwh", "eur_per_gbp")
GENERATION_TOTALS = ("wider_revenue_gbp", "generation_base_mw")
ADJUSTMENT_PARAMETERS = (*LIMIT_PARAMETERS, "pre_existing_revenue_gbp", *GENERATION_TOTALS)
NETWORK_CONSTANTS = ("expansion_constant_gbp_per_mwkm", "security_factor")
POSITIVE_PARAMETERS = ("generation_base_mw", "base_years", "eur_per_gbp", *NETWORK_CONSTANTS)

NATIONAL_TOTALS = (
    "chargeable_tec_mw",
    *(f"{name}_gbp" for name in ("peak", "shared", "not_shared", "local_circuit", "local_substation")),
    *(f"{name}_gbp" for name in ("offshore", "offshore_pending", "offshore_owners", "pre_existing")),
)

TOLERANCE = 2e-6  # Tariffs this close match. NESO adds up figures before it rounds them to six decimals.

# How a half hour's import and export differ: one was never read, and is held as 0; or one alone is an estimate.
CHANNELS = IMPORT_ONLY, EXPORT_ONLY, IMPORT_ESTIMATED, EXPORT_ESTIMATED = (
    "import_only",
    "export_only",
    "import_estimated",
    "export_estimated",
)
