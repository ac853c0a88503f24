"""Reading the model files of this release and of every earlier one. `saving.py` writes them."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hjmc import _checks
from hjmc._arrays import frozen
from hjmc._errors import InputError
from hjmc._kernels.abi import MAX_FACTORS, MAX_TERMS
from hjmc._limits import MAX_SWAPTION_QUOTES
from hjmc._market.curve import Curve
from hjmc._market.daily_curve import DailyCurve
from hjmc._market.dated.conventions import benchmark_of, overridden
from hjmc._market.dated.days import as_date, as_tenor
from hjmc._market.dated.index import RateIndex
from hjmc._market.swap_curve import swap_curve
from hjmc._market.tenors import MAX_TENOR_YEARS
from hjmc._market.units import stated_units
from hjmc._models.diagnostics import Diagnostics
from hjmc._models.fits import FITS
from hjmc._models.hjm import HJM
from hjmc._models.hull_white import FASTEST_REVERSION, HullWhite
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.market_fit.parameters import Parameters
from hjmc._models.model import Model
from hjmc._models.saving import FIT_COLUMNS, FORMAT, QUOTES, VASICEK, VERSION
from hjmc._models.vasicek import Vasicek
from hjmc._models.vasicek_fit import ESTIMATED, METHODS, Estimation
from hjmc._models.volatility import Basis, Family, Volatility, checked_times

_MAX_FILE_BYTES = 2**22


@stated_units()
def load(path: str | os.PathLike[str]) -> Model:
    """The model that `model.save(path)` wrote, with this release or an earlier one."""
    document = _read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'{path} is not a saved model: it lacks "format": "{FORMAT}"')
    try:
        version = _checks.whole("version", document["version"])
        if version > VERSION:
            raise InputError(f"its format version is {version}, and this hjmc reads up to {VERSION}: upgrade hjmc")
        return _model(document)
    except KeyError as error:
        raise InputError(f"cannot load {path}: the field {error} is missing") from None
    except (InputError, TypeError, RecursionError) as error:
        raise InputError(f"cannot load {path}: {error}") from None


def _read_json(path: str | os.PathLike[str]) -> object:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}")
    try:
        with Path(path).expanduser().open("rb") as stream:
            data = stream.read(_MAX_FILE_BYTES + 1)
        if len(data) > _MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {_MAX_FILE_BYTES >> 20} MiB")
        return json.loads(data)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved model: {error}") from None


def _model(saved: dict[str, Any]) -> Model:
    kind = _checks.choice("model", saved["model"], ("hjm", "hull-white", "vasicek"))
    if kind == "vasicek":
        fitted = saved.get("diagnostics")
        model = Vasicek(*(saved[name] for name in VASICEK))
        return model._estimated(None if fitted is None else _estimation(fitted))
    curve = _curve(_checks.instance("curve", saved["curve"], dict))
    if kind == "hull-white":
        terms = {"correlation": saved["correlation"], "times": saved.get("times")}
        hull_white = HullWhite(curve, saved["kappa"], saved["sigma"], **terms)
        return hull_white._with_fit(_market_fit(saved.get("market_fit"), hull_white, None))
    history = None if saved["diagnostics"] is None else _diagnostics(saved["diagnostics"])
    hjm = HJM(curve, _volatility(saved), history)
    return replace(hjm, diagnostics=_market_fit(saved.get("market_fit"), hjm, history) or history)


def _market_fit(saved: Any, model: Model, history: Diagnostics | None) -> MarketFit | None:
    if saved is None:
        return None
    expiries, tenors, market, fitted, weights = (frozen(_checks.vector(name, saved[name])) for name in FIT_COLUMNS)
    _checks.whole("the number of quotes", len(market), at_most=MAX_SWAPTION_QUOTES)
    pairs = list(zip(expiries.tolist(), tenors.tolist(), strict=False))
    if len({*map(len, (expiries, tenors, market, fitted, weights))}) > 1 or pairs != sorted(set(pairs)):
        raise InputError("market_fit needs one of each for every quote, in order of expiry and tenor")
    if not (
        0 < np.min(pairs) <= np.max(pairs) <= MAX_TENOR_YEARS and market.min() > 0 <= weights.min() and weights.any()
    ):
        raise InputError("market_fit holds an expiry, a tenor, a volatility or a weight that is out of range")
    own, decays = model._volatility, _checks.vector("prior_decays", saved["prior_decays"])
    before, after = (frozen(_checks.floats(name, saved[name])) for name in ("prior_coefficients", "coefficients"))
    scales = _checks.vector("scales", saved["scales"])
    shapes = before.shape, after.shape, len(decays), len(scales)
    if shapes != (*[own.coefficients.shape] * 2, len(own.basis.families), len(own.starts)) or scales.min() <= 0:
        raise InputError("market_fit does not match the model's factors, terms and periods")
    parameters = Parameters(
        Volatility(own.basis.with_decays(decays), before),
        own.times,
        _checks.number("longest_years", saved["longest_years"], above=0),
        isinstance(model, HullWhite),
        _checks.flag("keep_shape", saved["keep_shape"]),
    )
    curve, projection = (
        None if saved[name] is None else _curve(_checks.instance(name, saved[name], dict))
        for name in ("curve", "projection")
    )
    index = None if saved["index"] is None else _index(saved, projection)
    found = Volatility(own.basis, after, own.times, frozen(scales[:, None]))
    columns = expiries, tenors, market, fitted, weights
    return MarketFit(*columns, _notes(saved), history, curve or model.curve, index, parameters, found)


def _index(saved: dict[str, Any], projection: Curve | None = None) -> RateIndex:
    benchmark = benchmark_of(saved["index"])
    conventions = overridden(benchmark, benchmark.swaps, _checks.instance("conventions", saved["conventions"], dict))
    return RateIndex(benchmark.name, curve=projection, **conventions._asdict())


def _curve(saved: dict[str, Any]) -> Curve:
    kind = _checks.choice("the curve's kind", saved["kind"], ("flat", "quotes", "swaps", "daily", "vasicek"))
    if kind == "flat":
        return Curve.flat(saved["rate"], date=saved.get("date"))
    if kind == "daily":
        logs = _checks.vector("log_discounts", saved["log_discounts"])
        if len(logs) < 2 or logs[0] or np.abs(np.diff(logs)).max() > 1:
            raise InputError("log_discounts must start at 0, and move by less than 1 on each of the days after")
        if len(logs) > 366 * MAX_TENOR_YEARS:
            raise InputError(f"log_discounts must cover at most {MAX_TENOR_YEARS:g} years")
        return DailyCurve(frozen(logs), as_date("date", saved["date"]))
    if kind == "swaps":
        return _swap_curve(saved)
    if kind == "vasicek":
        return Vasicek(*(saved[name] for name in VASICEK)).curve
    return Curve.from_quotes(**{name: saved[name] for name in QUOTES}, date=saved.get("date"))


def _swap_curve(saved: dict[str, Any]) -> Curve:
    tenors, rates = _checks.instance("tenors", saved["tenors"], list), _checks.vector("rates", saved["rates"])
    if len(tenors) != len(rates):
        raise InputError(f"there are {len(tenors)} tenors but {len(rates)} rates")
    discount = saved["discount"]
    return swap_curve(
        as_date("date", saved["date"]),
        [(str(label), as_tenor("each tenor", label), rate) for label, rate in zip(tenors, rates.tolist(), strict=True)],
        index=_index(saved),
        discount=None if discount is None else _curve(_checks.instance("discount", discount, dict)),
        interpolation=saved["interpolation"],
        extrapolate=saved["extrapolate"],
    )


def _volatility(saved: dict[str, Any]) -> Volatility:
    basis = Basis(tuple(map(_family, _checks.instance("basis", saved["basis"], list))))
    _checks.whole("the number of basis terms", basis.size, at_most=MAX_TERMS)
    coefficients = _checks.floats("coefficients", saved["coefficients"])
    if coefficients.ndim != 2 or coefficients.shape[1] != basis.size or len(coefficients) > MAX_FACTORS:
        raise InputError(f"coefficients must be up to {MAX_FACTORS} rows of {basis.size} numbers")
    if "times" not in saved and "scales" not in saved:
        return Volatility(basis, frozen(coefficients))
    times, scales = checked_times(saved["times"]), _checks.vector("scales", saved["scales"])
    if len(scales) != len(times) + 1 or (scales < 0).any():
        raise InputError("scales must not be negative, and there must be one more of them than of times")
    return Volatility(basis, frozen(coefficients), times, frozen(scales[:, None]))


def _family(saved: dict[str, Any]) -> Family:
    decay = _checks.number("decay", saved["decay"], at_least=0)
    scale = _checks.number("scale", saved["scale"], at_least=1e-6)
    if scale > 1e6 or (decay and not 1e-6 < decay < 100 * FASTEST_REVERSION):
        raise InputError(f"a decay of {decay:g} with a scale of {scale:g} is out of range")
    return Family(decay, _checks.whole("terms", saved["terms"]), scale)


def _diagnostics(saved: dict[str, Any]) -> Diagnostics:
    names = ("explained", "tenors", "historical_volatility", "model_volatility")
    explained, tenors, historical, model = (frozen(_checks.vector(name, saved[name])) for name in names)
    if not len(tenors) == len(historical) == len(model):
        raise InputError("the diagnostics need one volatility of each kind for each tenor")
    return Diagnostics(
        _checks.choice("fit", saved["fit"], FITS),
        explained,
        tenors,
        historical,
        model,
        _checks.whole("changes", saved["changes"]),
        _checks.number("rows_per_year", saved["rows_per_year"], above=0),
        _notes(saved),
    )


def _estimation(saved: dict[str, Any]) -> Estimation:
    stderrs = _checks.vector("stderrs", saved["stderrs"])
    if len(stderrs) != len(ESTIMATED) or (stderrs < 0).any():
        raise InputError(f"stderrs must be the standard errors of {', '.join(ESTIMATED)}")
    return Estimation(
        _checks.choice("method", saved["method"], METHODS),
        _checks.number("dt", saved["dt"], above=0),
        _checks.whole("steps", saved["steps"]),
        tuple(stderrs.tolist()),
        _notes(saved),
    )


def _notes(saved: dict[str, Any]) -> tuple[str, ...]:
    return tuple(_checks.instance("a note", note, str) for note in _checks.instance("notes", saved["notes"], list))
