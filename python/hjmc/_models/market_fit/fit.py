"""From a model's volatility and the market's quotes to the fit, with its notes and warnings."""

from dataclasses import replace

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._blas import single_threaded_blas
from hjmc._errors import InputError, warn
from hjmc._limits import MAX_SWAPTION_EXPIRIES
from hjmc._market.curve import Curve
from hjmc._market.dated.index import RateIndex, as_index
from hjmc._market.volatilities.quotes import Volatilities, period_label, quote_label
from hjmc._market.volatilities.read import read_volatilities
from hjmc._models.diagnostics import Diagnostics
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.market_fit.parameters import Parameters
from hjmc._models.market_fit.quoting import BP, Quoting
from hjmc._models.market_fit.solver import Problem
from hjmc._models.market_fit.swaptions import Swaptions, quoted_swaptions, within_curves
from hjmc._models.volatility import Volatility
from hjmc._reading import listed

_POOR_SHARE = 0.05  # of the quotes' level, for the root mean square miss
_FEW_SHARE = 0.05  # of the quotes. If more stand out, the fault may be the model's
_FAR_RATIO, _DOUBTFUL_RATIO = 2.0, 1.4  # between the quotes' level and history's
_HELD_YEARS = 30.0


@single_threaded_blas()
def fit_market(
    curve: Curve,
    prior: Volatility,
    history: Diagnostics | None,
    source: object,
    *,
    earlier: MarketFit | None,
    index: object,
    weights: object,
    keep_shape: object,
    reverting: bool,
) -> MarketFit:
    """`earlier` is the model's last fit, and `reverting` whether `prior` is Hull-White's. The rest are `fit_to`'s."""
    if not prior.coefficients.any():
        raise InputError("a model with no volatility gives a fit no shape to start from: give it some, such as 0.01")
    quotes = source if isinstance(source, Volatilities) else read_volatilities(source)
    keep, weighting, notes = _checks.flag("keep_shape", keep_shape), quotes._weights(weights), list(quotes.notes)
    rate = _quoted_index(index, curve, quotes, notes)
    covered = within_curves(curve, rate, quotes.expiries, quotes.tenors)
    if not covered.all():
        beyond = listed(list(map(quote_label, quotes.expiries[~covered], quotes.tenors[~covered])), 3)
        remedy = 'build it with extrapolate="flat" (--extrapolate)'
        if not weighting[covered].any():
            raise InputError(f"every quote ends beyond the curve, such as {beyond}: {remedy}")
        notes.append(f"Left out, as they end beyond the curve: {beyond}. To fit them too, {remedy}.")
        quotes, weighting = quotes._only(covered), weighting[covered]
    _checks.whole("the number of expiries", len(np.unique(quotes.expiries)), at_most=MAX_SWAPTION_EXPIRIES)
    swaptions = quoted_swaptions(curve, rate, quotes.expiries, quotes.tenors)
    market, fitted = _normal(quotes, swaptions, notes), weighting > 0
    times = np.unique(swaptions.times[fitted])
    if not keep and len(times) == fitted.sum():
        notes.append("With one quote for each expiry, only the scale is fitted: the shape is kept.")
        keep = True
    longest = max(float((quotes.expiries + quotes.tenors)[fitted].max()), min(_HELD_YEARS, curve.horizon))
    parameters = Parameters(prior, frozen(times[:-1]), longest, reverting, keep)
    quoting = Quoting(swaptions, parameters)
    with np.errstate(all="ignore"):
        before = quoting.values(np.zeros(parameters.size)) / BP
        if not (before > 0).all() or not np.isfinite(before).all():
            raise InputError(
                "the model gives some of these swaptions no price: check its volatility and mean reversion"
            )
        if quotes._assumed_normal and history is not None:
            _warn_if_black(market, before, swaptions)
        solution, settled = Problem(quoting, parameters, BP * market, weighting).solve()
        model = quoting.values(solution) / BP
    last = period_label(quotes.expiries[fitted].max())
    notes.append(f"Beyond the last expiry, {last}, the volatility stays as it is in the period before it.")
    columns = frozen(quotes.expiries), frozen(quotes.tenors), frozen(market), frozen(model), frozen(weighting)
    fit = MarketFit(*columns, (), history, curve, rate, parameters, parameters.volatility(solution))
    doubts = _doubts(fit, settled=settled)
    if index is None and earlier:
        doubts += _dropped_index(earlier._index, rate)
    for doubt in doubts:
        warn(doubt)
    return replace(fit, notes=(*notes, *(f"{doubt[0].upper()}{doubt[1:]}." for doubt in doubts)))


def _quoted_index(index: object, curve: Curve, quotes: Volatilities, notes: list[str]) -> RateIndex | None:
    """With no fixings, which no swap in the future needs."""
    if quotes.date and curve.date and quotes.date != curve.date:
        warn(f"the volatilities are of {quotes.date}, and the model's curve of {curve.date}")
    if index is None and curve._index is None:
        notes.append("No index was given, so the swaptions are those of hjmc.Swaption: in years, with annual legs.")
        return None
    given = as_index(curve._index if index is None else index)
    if index is None:
        notes.append(f"The swaptions are taken to be on {given.name}, as the curve's swaps are.")
    if quotes.currency not in (None, given._benchmark.currency):
        raise InputError(f"the volatilities are of {quotes.currency} swaptions, so their index is not {given.name}")
    return RateIndex(given.name, curve=given.curve, **given._overrides)


def _dropped_index(before: RateIndex | None, now: RateIndex | None) -> list[str]:
    def terms(index: RateIndex) -> tuple[object, ...]:
        return index.name, index.curve, index._overrides

    if before is None or (now and terms(before) == terms(now)):
        return []
    taken = f"on {now!r}" if now else "in years, with annual legs"
    return [f"the last fit was to swaptions on {before!r}, and these are taken to be {taken}: give index= (--index)"]


def _normal(quotes: Volatilities, swaptions: Swaptions, notes: list[str]) -> Floats:
    if quotes.kind == "normal":
        return quotes.values
    normal = swaptions.normal_from_black(quotes.values, quotes.shifts)
    for place in np.flatnonzero(np.isnan(normal))[:1]:
        raise InputError(
            f"the swap rate of {quote_label(quotes.expiries[place], quotes.tenors[place])} is "
            f"{swaptions.forwards[place]:.3%}, so it has no Black volatility: give the quotes' shift= (--vol-shift)"
        )
    notes.append("Black volatilities were turned into the normal ones that give the same prices on this curve.")
    return normal


def _warn_if_black(market: Floats, historical: Floats, swaptions: Swaptions) -> None:
    ratio = float(np.median(market / historical))
    as_black = np.median(swaptions.normal_from_black(100 * market, 0 * market) / historical)
    far = abs(np.log(ratio))
    if far > np.log(_FAR_RATIO) or (far > np.log(_DOUBTFUL_RATIO) and abs(np.log(as_black)) < far / 2):
        warn(
            f"the quotes do not say what kind they are, and as normal volatilities they are {ratio:.2f} times "
            'history\'s. If they are Black percentages, read them with kind="black" (--vol-kind); if they are normal, '
            'kind="normal" says so'
        )


def _doubts(fit: MarketFit, *, settled: bool) -> list[str]:
    doubts = []
    if (places := np.flatnonzero(fit._outlying & fit._fitted)).size:
        named = [
            f"{fit._labels[place]} is {BP * fit.market[place]:.1f} bp where the model has {BP * fit.model[place]:.1f}"
            for place in places[np.argsort(-np.abs(fit.misses[places]), kind="stable")]
        ]
        some = "a quote stands out, and is" if len(named) == 1 else f"{len(named)} quotes stand out, and are"
        doubts.append(f"{some} not met: {listed(named, 3)}")
    rest = fit._fitted & ~(fit._outlying & (len(places) <= 1 + _FEW_SHARE * fit._fitted.sum()))
    miss, level = np.sqrt(np.mean(fit.misses[rest] ** 2)), np.mean(fit.market[rest])
    if miss > _POOR_SHARE * level:
        doubts.append(
            f"the fit is poor: it misses the quotes by {BP * miss:.1f} bp (root mean square), or {miss / level:.0%}. "
            "Check them and their axes, try more factors, or fit only those that hedge the book"
        )
    if not settled:
        doubts.append("the fit did not settle, so its vega is not to be trusted: try fewer factors, or keep the shape")
    return doubts
