"""The units that a header may name. Only times, and the lengths in a table of vehicles, are converted."""

MINUTES = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "secondes"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "mm:ss", "min:sec"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden", "heures"), 60.0),
    "ms": 1 / 60_000,
}
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
_OTHERS = (
    "m metres meters",
    "km",
    "cm",
    "mm",
    "mi miles",
    "ft",
    "g",
    "kg kgs kilos kilograms",
    "t tonnes tons",
    "lb lbs",
    "l litres liters",
    "m3 cbm",
)
# By each spelling, the one that stands for it.
UNITS = {word: word for word in (*MINUTES, "hhmm")} | {word: own.split()[0] for own in _OTHERS for word in own.split()}
# By a unit, or by a word that names none, what it measures.
DIMENSIONS = {
    **dict.fromkeys(("g", "kg", "t", "lb"), "weight"),
    **dict.fromkeys(("weight", "payload", "mass", "gewicht", "nutzlast", "poids", "peso"), "weight"),
    **dict.fromkeys(("l", "m3", "volume", "vol", "volumen", "cube"), "volume"),
    **dict.fromkeys(("m", "km", "cm", "mm", "mi", "ft"), "length"),
}
_COUNTED = (
    "pallets pallet paletten",
    "boxes box",
    "crates crate kisten",
    "parcels parcel packages pakete",
    "cases",
    "cartons",
    "cages",
    "pieces pcs",
)
CONTAINERS = {word: own.split()[0] for own in _COUNTED for word in own.split()}
CURRENCIES = {"€": "EUR", "eur": "EUR", "$": "USD", "usd": "USD", "£": "GBP", "gbp": "GBP", "chf": "CHF"}
