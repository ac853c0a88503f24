"""Model files: JSON with a format version. Floats are written in full, so a loaded model prices to the same bit.

Each model lists its own fields, out of the parts here. `loading.py` reads them back.
"""

import json
import os
from dataclasses import fields
from typing import Any

import numpy as np

from hjmc._errors import InputError
from hjmc._files import check_suffix, replacing
from hjmc._market.curve import Curve, FlatCurve, QuotedCurve
from hjmc._market.daily_curve import DailyCurve
from hjmc._market.swap_curve import SwapCurve
from hjmc._models.diagnostics import Diagnostics
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.vasicek_curve import VasicekCurve
from hjmc._models.vasicek_fit import Estimation

FORMAT = "hjmc-model"
VERSION = 2  # adds the curve's date, curves from swaps, volatility that depends on time, and fits to swaptions

VASICEK = ("r0", "kappa", "theta", "sigma")
FIT_COLUMNS = ("expiries", "tenors", "market", "model", "weights")
QUOTES = ("tenors", "rates", "quote", "compounding", "interpolation", "extrapolate")


def write(model_fields: dict[str, Any], path: str | os.PathLike[str]) -> None:
    check_suffix(path, "JSON")
    document = {"format": FORMAT, "version": VERSION, **model_fields}
    text = json.dumps(document, indent=1, allow_nan=False, default=np.ndarray.tolist)
    with replacing(path) as stream:
        stream.write(f"{text}\n".encode())


def named(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def all_fields(source: Diagnostics | Estimation | None) -> dict[str, Any] | None:
    return None if source is None else named(source, tuple(spec.name for spec in fields(source)))


def fit_fields(fit: MarketFit | None, curve: Curve) -> dict[str, Any]:
    if fit is None:
        return {}
    index, prior = fit._index, fit._parameters.prior
    saved = {
        **named(fit, (*FIT_COLUMNS, "notes")),
        "curve": None if fit._curve is curve else curve_fields(fit._curve),
        "index": index and index.name,
        "conventions": index and index._overrides,
        "projection": index and index.curve and curve_fields(index.curve),
        **named(fit._parameters, ("longest_years", "keep_shape")),
        "prior_decays": prior.basis.decays,
        "prior_coefficients": prior.coefficients,
        "coefficients": fit._found.coefficients,
        "scales": fit._found.scales[:, 0],
    }
    return {"market_fit": saved}


def curve_fields(curve: Curve) -> dict[str, Any]:
    dated = {"date": curve.date.isoformat()} if curve.date else {}
    if isinstance(curve, FlatCurve):
        return {"kind": "flat", **dated, "rate": curve.rate}
    if isinstance(curve, SwapCurve):
        return {
            "kind": "swaps",
            **dated,
            "index": curve.index,
            "conventions": curve._index._overrides,
            "tenors": list(map(str, curve._swaps)),
            **named(curve, ("rates", "interpolation", "extrapolate")),
            "discount": curve.discounting and curve_fields(curve.discounting),
        }
    if isinstance(curve, QuotedCurve):
        return {"kind": "quotes", **dated, **named(curve, QUOTES)}
    if isinstance(curve, DailyCurve):
        return {"kind": "daily", **dated, "log_discounts": curve.log_discounts}
    if isinstance(curve, VasicekCurve):
        return {"kind": "vasicek", **named(curve, VASICEK)}
    raise InputError(f"a curve of type {type(curve).__name__} cannot be saved")
