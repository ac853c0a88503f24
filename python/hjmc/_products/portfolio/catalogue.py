"""The instruments that a row can name. A new one whose arguments are all numbers or flags needs no line here."""

import pkgutil
import re
from collections.abc import Iterator
from dataclasses import fields
from importlib import import_module

import hjmc
from hjmc import _products
from hjmc._products.instrument import Instrument, checked_rate

_SHORT_NAMES = {"ZeroCouponBond": "zcb", "BermudanSwaption": "bermudan", "TargetRedemptionNote": "tarn"}
OTHER_NAMES = {
    "zcb": "zero, zero coupon, zero coupon bond, bill, bills, t-bill, treasury bill, strip, strips",
    "bond": "fixed rate bond, fixed bond, note, notes, bonds, notes bonds, notes and bonds, t-note, t-bond, ust, "
    "treasury, us treasury, treasury note, treasury bond, government bond, govt bond",
    "agency": "agency debt, agency debts, agency bond",
    "cap": "interest rate cap",
    "floor": "interest rate floor",
    "swap": "irs, ois, interest rate swap, ir swap, overnight index swap, overnight indexed swap, vanilla swap, "
    "fixed float swap, payer swap, receiver swap",
    "swaption": "european swaption, payer swaption, receiver swaption",
    "bermudan": "bermudan swaption",
    "tarn": "target redemption note",
    "holding": "portfolio holding",  # its description tells what it is
}


def _plain_instruments() -> Iterator[tuple[str, type[Instrument]]]:
    """The public ones that cells can describe, each under its class's name in words."""
    modules = (found.name for found in pkgutil.iter_modules(_products.__path__) if not found.ispkg)
    for module in (import_module(f"{_products.__name__}.{name}") for name in modules):
        for name, kind in vars(module).items():
            public = name in dir(hjmc) and isinstance(kind, type) and issubclass(kind, Instrument)
            if public and all(spec.type in (float, int, bool) for spec in fields(kind)):
                yield _SHORT_NAMES.get(name, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()), kind


CLASSES = dict(sorted(dict(_plain_instruments()).items()))
CLASSES["agency"] = CLASSES["bond"]

_ARGUMENTS = [spec for kind in CLASSES.values() for spec in fields(kind)]
ARGUMENTS = sorted({spec.name for spec in _ARGUMENTS})
FLAG_ARGUMENTS = {spec.name for spec in _ARGUMENTS if spec.type is bool}
RATE_ARGUMENTS = {"strike", "coupon", "lower", "upper", "target"}
RATE_ARGUMENTS |= {spec.name for spec in _ARGUMENTS if spec.metadata.get("check") is checked_rate}
