"""The reviewed spellings of units: what each means in a plant, and those that mean two things."""

from __future__ import annotations

# Symbols, and the prefixes that go with them. pint puts any prefix on any unit, and so reads "cfm" as a length.
_PREFIXES = {
    "m": "n u µ μ m c d k",
    "g": "n u µ μ m k M",
    "s": "n u µ μ m",
    "L l": "u µ μ m c d h k",
    "mol": "n u µ μ m k M",
    "K bar rad M": "m",
    "Pa": "m h k M G",
    "N": "m k M",
    "J W Wh": "u µ μ m k M G T",
    "cal": "k M G",
    "Hz V A ohm Ω VA": "u µ μ m k M G",
    "F H S C Ah": "p n u µ μ m",
    "lb Btu BTU gal Nm3 Sm3": "k",
}
_PLAIN = """
    sec secs min h hr d day week month yr a year in inch ft feet foot yd mi mile dam micron ha cc
    t lbs oz short_ton long_ton gpm imperial_gallon oil_bbl
    atm at psi ksi torr mmHg inHg mmH2O cmH2O inH2O ftH2O mH2O bara psia
    barg mbarg psig Pag kPag MPag atg mmH2Og inH2Og degC degF degR delta_degC delta_degF delta_barg delta_psig
    kgf lbf hp MMBtu therm cP cSt rpm rps rev turn deg percent ppm ppb cd amp amps T Wb mph kph count
    lbmol scf Mscf MMscf MSm3 MNm3 MMlb MMbbl megagallon hectometer megameter
"""
REVIEWED = frozenset(
    [prefix + unit for units, given in _PREFIXES.items() for unit in units.split() for prefix in ["", *given.split()]]
    + _PLAIN.split()
)

# The trade's words, each as a spelling of reviewed units. pint has another meaning for many of them, or none.
_TRADE = {
    "percent": "%",
    "min": "mins",
    "h": "hrs",
    "torr": "Torr",
    "t": "mt MT te",
    "lb": "lbm",
    "oil_bbl": "bbl bbls barrel barrels",
    "kmol": "kgmol kgmole",
    "lbmol": "lbmole",
    "Nm3": "nm3",
    "Sm3": "sm3",
    "at": "ata ksc",
    "atg": "atü kscg",
    "mH2O": "mWC mWS",
    "mmH2O": "mmWC mmwc mmWS mmAq",
    "inH2O": "inWC inwc",
    "mmH2Og": "mmWG mmwg mmWCg",
    "inH2Og": "inWG inwg inWCg",
    "N m": "Nm",
    "kN m": "kNm",
    "Pa s": "Pas",
    "mPa s": "mPas",
    "t/h": "tph",
    "t/d": "tpd",
    "lb/h": "pph",
    "klb/h": "kpph",
    "kBtu/h": "MBH",
    "L/min": "lpm",
    "gal/h": "gph",
    "gal/d": "gpd",
    "ft^3/min": "cfm acfm",
    "ft^3/h": "cfh",
    "oil_bbl/d": "bpd",
    "scf/min": "scfm",
    "scf/h": "scfh",
    "scf/d": "scfd",
    "Mscf/d": "Mscfd",
    "MMscf/d": "MMscfd",
    **{
        prefix + unit: " ".join(prefix + unit + kind for kind in ("th", "_th", "t", "e", "_e", "el", "_el"))
        for prefix in "kMG"
        for unit in ("W", "Wh")
    },
}
TRADE = {word: meaning for meaning, words in _TRADE.items() for word in words.split()}


def _thousand_or_million(unit: str) -> str:
    return f"M is a thousand to some trades and a million to others. Write 'k{unit}' or 'MM{unit}'"


# Patterns of whole words, and their two readings.
AMBIGUOUS = {
    "tons?": "it is 907 kg in the US and 1016 kg in the UK. Write 't' for 1000 kg, or 'short_ton' or 'long_ton'",
    "(?i:mlbs?)": _thousand_or_million("lb"),
    "(?i:mbtu)": _thousand_or_million("Btu"),
    "(?i:mbbls?)": "M is a thousand to some trades and a million to others. Write it in 'bbl' or 'MMbbl'",
    "(?i:mgal)": "M is a thousand to some trades and a million to others. Write it in 'kgal' or 'megagallon'",
    r"km\^?3": "it is a thousand m3 on a meter, and a billion m3 in SI. Write 'dam3' or 'kilometer^3'",
    r"Mm\^?3": "it is a million m3 on a meter, and 1e18 m3 in SI. Write 'hectometer^3' or 'megameter^3'",
}

# What a mistyped unit is compared with.
_COMMON = """
    bar barg bara mbar Pa kPa MPa psi psig atm K degC degF delta_degC kg g t lb s min h day m mm cm km ft inch L J kJ MJ
    GJ kWh MWh W kW MW mol kmol Hz rpm rad N V A ohm percent gpm kelvin celsius second minute hour meter kilogram watt
    joule pascal liter
"""
COMMON = _COMMON.split()
