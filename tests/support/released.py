"""What is asked of a release, in words that every release knows. Its answers are frozen in tests/promises."""

import hjmc

BOOK = {
    "bond": hjmc.Bond(4.5, 0.04),
    "bond option": hjmc.BondOption(1, 4, 0.88),
    "cap": hjmc.Cap(3, 0.04),
    "swap": hjmc.Swap(4, 0.035, start=0.5),
    "swaption": hjmc.Swaption(2, 3, 0.04, payer=False),
}
WITHOUT_FORMULAS = {
    "bermudan": hjmc.BermudanSwaption(1, 4, 0.04),
    "tarn": hjmc.TargetRedemptionNote(4, 0.08, 0.1),
}


def key_paths(document, path=""):
    """Such as ".trades[].value"."""
    if isinstance(document, list):
        return {found for item in document for found in key_paths(item, f"{path}[]")}
    items = document.items() if isinstance(document, dict) else ()
    return {found for key, value in items for found in (f"{path}.{key}", *key_paths(value, f"{path}.{key}"))}


def demo_readings(folder):
    """What the demo's market files say, as lists of numbers."""
    history = hjmc.read_history(folder / "history.csv")
    quotes = hjmc.read_volatilities(folder / "volatilities.csv")
    fixings = hjmc.Index("SOFR", fixings=folder / "fixings.csv").fixings
    curve = hjmc.Curve.from_swaps("2025-12-31", folder / "quotes.csv", index="SOFR")
    return {
        "history": [len(history), *history.tenors, *history.rates.mean(axis=0)],
        "volatilities": [*quotes.expiries, *quotes.tenors, *quotes.values],
        "fixings": [len(fixings), fixings.iloc[0], fixings.mean(), fixings.iloc[-1]],
        "discounts": [*curve.discount([0.1, 0.5, 1, 2, 5, 10, 20, 30])],
    }
