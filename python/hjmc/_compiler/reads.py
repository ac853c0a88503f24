"""Turns each market quantity into a constant, and weights on the state or on a few shared normals."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.code import Code, check_tape_length, in_slabs, instructions
from hjmc._compiler.roots import principal_loadings, roots_of
from hjmc._compiler.scheme import Dynamics
from hjmc._errors import InputError, warn
from hjmc._ir.graph import Quantity
from hjmc._ir.growth import CurveOf, GrowthTable
from hjmc._kernels.abi import RANK, Op
from hjmc._models.volatility import Volatility

# The columns of a table of reads. A measure is that of a payment date.
QUANTITY, DATE, MATURITY, NUMBER, LAW, MEASURE = range(6)
_Weights: TypeAlias = Callable[[Floats, Floats], Floats]

# Of a deflated bond. A price's variance comes from paths 2 sqrt(this) deviations out, and a run seldom has any past 4.
_TRUSTED_LOG_VARIANCE = 4.0
_LARGEST_LOG_VARIANCE = 64.0
_NEGLIGIBLE_SHARE = 1e-6  # of a read's deviation, so 1e-12 of its variance
_LEVEL_YEARS = np.array([10.0])


class Law:
    """Where a read finds its randomness."""

    PATH = 0  # in the state, which is stepped from date to date under the bank account's measure
    ONE_DATE = 1  # in the first draws, through a root of the state's covariance on its date
    ALONE = 2  # in the first draw, as nothing needs its joint law with another read
    DRAW = 3  # it is the draw that it names, before any widening


def todays_parts(reads: Floats, growths: GrowthTable, curve_of: CurveOf) -> Floats:
    """What today's curves add to each read's constant. Nothing else on a tape depends on them, but discounting."""
    quantity, t, maturity, growth = reads.T[:4]
    curve, parts = curve_of(None), np.zeros(len(reads))
    bond, forward, grown = (quantity == kind for kind in (Quantity.LOG_BOND, Quantity.FORWARD, Quantity.GROWTH))
    discounted = bond | (quantity == Quantity.LOG_DEFLATOR)
    parts[discounted] = curve._log_discount(maturity[discounted])
    parts[bond] -= curve._log_discount(t[bond])
    parts[forward] = curve._forward(maturity[forward])
    parts[grown] = growths.log_forecasts(growth[grown].astype(np.int64), curve_of)
    return parts


def last_maturity(reads: Floats, growths: GrowthTable) -> float:
    """Of the bonds that those reads involve."""
    paid = np.where(reads[:, QUANTITY] == Quantity.FIXING, reads[:, NUMBER], _growth_terms(reads, growths)[1])
    return float(max(reads[:, MATURITY].max(initial=0.0), paid.max(initial=0.0)))


def path_formulas(dynamics: Dynamics, reads: Floats, growths: GrowthTable, *, averaged: bool) -> tuple[Floats, Floats]:
    """(convexities, weights on the state).

    Convexity comes from the scheme's own variance, so deflated bonds are martingales exactly, even on a coarse grid.
    """
    check_tape_length(len(reads) * dynamics.size / 8)
    forms = _forms(reads, growths, dynamics.bond_weights, dynamics.forward_weights)
    products, of_bonds = np.split(
        dynamics.covaried(np.vstack([forms.weights, forms.bonds]), np.tile(reads[:, DATE], 2)), 2
    )
    variances, maturity = (of_bonds * forms.bonds).sum(axis=1), reads[:, MATURITY]
    _check_variance(variances, maturity)
    if averaged:
        warn_of_rare_paths(variances, maturity)
    return (products * forms.pivots).sum(axis=1), forms.weights


def warn_of_rare_paths(log_variances: Floats, maturities: Floats) -> None:
    """Given those of the discounted bonds that a mean involves."""
    if (wide := log_variances > _TRUSTED_LOG_VARIANCE).any():
        warn(
            f"from {maturities[wide].min():g} years on, the log of a discounted bond has a standard deviation of 2 to "
            f"{log_variances.max() ** 0.5:.1f}. Much of such a price lies on paths too rare to be drawn, so it may be "
            "too low by more than its standard error: check the volatility, or use closed_form"
        )


def direct_formulas(volatility: Volatility, reads: Floats, growths: GrowthTable) -> tuple[Floats, Floats]:
    """(convexities in each read's measure, weights on the first draws), for reads that need no path."""
    moments = exact_moments(volatility, reads, growths)
    _check_variance(moments.deviations**2, reads[:, MATURITY])
    joint = reads[:, LAW] == Law.ONE_DATE
    dates, places = np.unique(moments.dates[joint], return_inverse=True)
    roots = curve_roots(volatility, moments.covariances[dates])
    weights = np.zeros((len(reads), roots.shape[2]))
    weights[:, 0] = moments.deviations
    weights[joint] = np.einsum("ni,nij->nj", moments.weights[joint], roots[places])
    weights[np.abs(weights) < _NEGLIGIBLE_SHARE * np.abs(weights).max(axis=1, keepdims=True)] = 0
    return moments.convexities, weights


def curve_roots(volatility: Volatility, covariances: Floats) -> Floats:
    """The state's loadings on the first draws, for reads that do not involve the bank account."""
    of_curve = covariances.copy()
    of_curve[:, 0, 0] = 0
    return principal_loadings(volatility, roots_of(of_curve, of_curve))


class Pairs(NamedTuple):
    """A read's convexity is the sum over its rows of cov(weights . state, pivots . state). Its variance likewise.

    Each read has a row. Then each growth that spans some time has a second, on the date that it opens.
    """

    owners: Ints
    dates: Floats
    weights: Floats
    pivots: Floats
    partners: Floats  # for the variance


def exact_pairs(volatility: Volatility, reads: Floats, growths: GrowthTable) -> Pairs:
    def bonds(t: Floats, maturity: Floats) -> Floats:
        return volatility.bond_weights(maturity - t)

    count, starts = len(reads), _growth_terms(reads, growths)[0]
    spanning = np.flatnonzero((reads[:, 0] == Quantity.GROWTH) & (starts < reads[:, DATE]))
    openings = reads[spanning]
    openings[:, 0], openings[:, DATE] = Quantity.OPENING, starts[spanning]
    reads = np.vstack([reads, openings])
    forms = _forms(reads, growths, bonds, lambda t, maturity: volatility.forward_weights(maturity - t))
    payments = bonds(reads[:, DATE], np.maximum(reads[:, MEASURE], reads[:, DATE]))
    payments[reads[:, LAW] == Law.PATH] = 0
    partners = forms.weights.copy()  # an opening also covaries with the rest of its growth
    partners[count:] -= 2 * forms.weights[count:, :1] * forms.bonds[count:]
    return Pairs(
        np.append(np.arange(count), spanning), reads[:, DATE], forms.weights, forms.pivots - payments, partners
    )


class Moments(NamedTuple):
    convexities: Floats
    deviations: Floats  # negative for a read that falls as rates rise
    weights: Floats  # on the state
    dates: Ints  # each read's place in `covariances`
    covariances: Floats


def exact_moments(volatility: Volatility, reads: Floats, growths: GrowthTable) -> Moments:
    pairs, count = exact_pairs(volatility, reads, growths), len(reads)
    times, dates = np.unique(pairs.dates, return_inverse=True)
    covariances = volatility.covariances(times)
    products = np.einsum("ni,nij->nj", pairs.weights, covariances[dates])
    convexities, variances = (
        np.bincount(pairs.owners, (products * other).sum(axis=1), count).astype(np.float64)
        for other in (pairs.pivots, pairs.partners)
    )
    signs = np.where(products[:count, 1:] @ volatility.bond_weights(_LEVEL_YEARS)[0, 1:] < 0, -1.0, 1.0)
    deviations = signs * np.sqrt(np.maximum(variances, 0))
    return Moments(convexities, deviations, pairs.weights[:count], dates[:count], covariances)


def read_code(constants: Floats, weights: Floats, dst: Ints, states: Ints, ranks: Ints) -> Code:
    """One instruction for each read, over just the run of the state that it has weights on."""
    used, size = weights != 0, weights.shape[1]
    first = used.argmax(axis=1)
    terms = np.where(used.any(axis=1), size - used[:, ::-1].argmax(axis=1) - first, 0)
    columns = first[:, None] + np.arange(terms.max(initial=0))
    aligned = np.take_along_axis(weights, columns.clip(max=size - 1), axis=1) * (columns < size)
    quads = in_slabs(aligned[:, None])[:, :, 0]
    quads[:, 0, 0] = constants
    kept = np.arange(quads.shape[1]) * RANK < terms.clip(1)[:, None]
    return instructions(Op.TRANSFORM, dst, states + first, 1, terms, quads[kept], ranks)


class _Forms(NamedTuple):
    """A read is today's part + weights . state + the covariance of `weights . state` with `pivots . state`."""

    weights: Floats
    pivots: Floats
    bonds: Floats  # the weights of -log(bond / bank account), at the read's maturity


def _forms(reads: Floats, growths: GrowthTable, bond_weights: _Weights, forward_weights: _Weights) -> _Forms:
    quantity, t, maturity = reads.T[:3]
    bonds = bond_weights(t, maturity)
    weights = -bonds
    weights[~np.isin(quantity, Quantity.OF_BANK), 0] = 0
    pivots = -weights / 2
    pivots[np.isin(quantity, Quantity.OF_BONDS), 0] = 1
    if (move := quantity == Quantity.MOVE).any():
        weights[move], pivots[move] = -weights[move], 0
    if (fixing := quantity == Quantity.FIXING).any():
        weights[fixing] *= -1
        pivots[fixing] = bond_weights(t[fixing], reads[fixing, NUMBER]) - weights[fixing] / 2
    if (forward := quantity == Quantity.FORWARD).any():
        weights[forward], pivots[forward] = forward_weights(t[forward], maturity[forward]), bonds[forward]
    if (grown := (quantity == Quantity.GROWTH) | (quantity == Quantity.OPENING)).any():
        start, paid, size = _growth_terms(reads[grown], growths)
        now, opening = t[grown], (quantity[grown] == Quantity.OPENING)[:, None]
        to_end = size[:, None] * bonds[grown]
        to_start = (size * (start >= now))[:, None] * bond_weights(now, np.maximum(start, now))
        weights[grown] = ~opening * to_end - to_start
        pivots[grown] = bond_weights(now, paid) - weights[grown] / 2 - opening * to_end
    weights[quantity == Quantity.NORMAL] = pivots[quantity == Quantity.NORMAL] = 0
    if (elements := np.flatnonzero(quantity == Quantity.STATE)).size:
        weights[elements] = pivots[elements] = 0
        weights[elements, reads[elements, 3].astype(np.int64)] = 1
    return _Forms(weights, pivots, bonds)


def _growth_terms(reads: Floats, growths: GrowthTable) -> Floats:
    """The start, payment date and size of each read's growth, or zeros."""
    terms = np.zeros((3, len(reads)))
    grown = (reads[:, 0] == Quantity.GROWTH) | (reads[:, 0] == Quantity.OPENING)
    terms[:, grown] = growths.terms(reads[grown, 3].astype(np.int64))
    return terms


def _check_variance(variances: Floats, maturity: Floats) -> None:
    """Past this, nearly all of a price sits on paths too rare to be drawn, and the standard error does not show it."""
    wild = ~(variances < _LARGEST_LOG_VARIANCE)
    if wild.any():
        raise InputError(
            f"the model's variance overflows what Monte Carlo can sample: the log of the bond maturing at "
            f"{maturity[wild].min():g} years has a standard deviation above {_LARGEST_LOG_VARIANCE**0.5:g}. "
            "Check that volatility is a decimal, and that mean reversion is not too negative"
        )
