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
