"""A European option on coupons before it expires, by a formula: V = Q h(S / Q).

S is the worth of the coupons, and h is Bachelier's call. The level of log Q gives the right price, and its slope the
right delta, at the likeliest state from which the option ends at the money. It bends as S does across that boundary.
The boundary must be single and all but flat, as that of one swap or one bond is.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hjmc._arrays import Floats, Ints
from hjmc._ir.growth import CurveOf
from hjmc._ir.parameters import MarketParameters, discounts
from hjmc._ir.values import Values, mixed
from hjmc._models.volatility import Volatility
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.recording import Recording
from hjmc._valuing.sparse import Sparse
from hjmc._valuing.tables import bachelier, normal_call, normal_density

_MOVE_SHARES = (1.0, 0.0, 0.3)  # of the way from expiry to the last payment: the bonds that carry Q's slope
_NEWTON_STEPS = 5
_FARTHEST_DEVIATIONS = 7.0  # of an exercise boundary. An option may have none
_LEAST_TIME_VALUE = 1e-12  # of the bonds' worth: rounding
_RIDGE = 1e-7
_TINY = 1e-100


def european_values(
    market: Recording, coupons: Coupons, expiries: Floats, options: Ints, dates: Floats, worths: Values
) -> Values:
    """A coupon's owner is its option. Each row is one of the options on a date, where its coupons have that worth."""
    deviations = _LogDeviations(
        coupons, expiries, options, dates, min(len(_MOVE_SHARES), market.data.volatility.basis.size)
    )
    moves = [market.moves(dates, maturities) for maturities in deviations.maturities.T]
    weights = market.graph.parameters.declare(deviations, 2, len(dates), 1 + len(moves))
    plane, bend = (mixed([None, *moves], own, dates, market.graph) for own in weights)
    # It starts as bend^2, and ends straight. For two bonds it stands for log(sinh(x) / x), with x^2 = 6 bend^2.
    logs = plane + (bend * bend * 5.0 + 2.5**2).sqrt() - 2.5
    return bachelier(worths * (-logs).exp(), logs.exp())


class _LogDeviations(MarketParameters):
    """For each row, the plane and the bend of log Q, as a constant plus weights on the moves of a few bonds.

    In units of the bond to expiry, the coupons are sum_j a_j exp(-u_j . y - var / 2). Here y is the state carried to
    expiry, which has no drift in that bond's measure.
    """

    def __init__(self, coupons: Coupons, expiries: Floats, options: Ints, dates: Floats, moves: int) -> None:
        self._coupons, self._options, self._dates, self._left = coupons, options, dates, expiries[options] - dates
        sources, maturities, multiples = coupons.as_bonds()
        owners = np.tile(coupons.owner, 2)[sources]
        bonds, places = np.unique(owners + 1j * maturities, return_inverse=True)  # by owner, then by maturity
        owners = bonds.real.astype(np.int64)
        columns = np.arange(len(bonds)) - np.searchsorted(owners, owners)
        self._tenors = np.zeros((len(expiries), 1 + columns.max(initial=0)))  # options x bonds, from expiry
        self._tenors[owners, columns] = bonds.imag - expiries[owners]
        rows = (owners * self._tenors.shape[1] + columns)[places]
        self._onto_bonds = Sparse(multiples, rows, sources, (self._tenors.size, 2 * len(coupons.paid)))
        self.maturities = (expiries[:, None] + self._tenors.max(axis=1)[:, None] * _MOVE_SHARES[:moves])[options]
        self._times, places = np.unique(np.append(expiries, dates), return_inverse=True)
        self._of_expiry, self._of_date = np.split(places, [len(expiries)])

    def of_curves(self, curve_of: CurveOf) -> tuple[Floats, Floats]:
        amounts = self._onto_bonds.times(np.append(*self._coupons.present_values(curve_of)))
        return amounts.reshape(self._tenors.shape), np.log(discounts(curve_of, self._dates))

    def of_volatility(self, volatility: Volatility) -> "_Law":
        basis, covariances = volatility.basis, volatility.covariances(self._times)
        # With a lookback, growth starts a few days before expiry.
        loadings = np.moveaxis(basis.integrals(self._tenors.clip(0)), 0, -1).copy()
        loadings += self._tenors.clip(max=0)[:, :, None] * basis.values(np.zeros(1))[:, 0]
        so_far = covariances[self._of_date]
        carry, to_expiry = basis.shift(self._left), volatility.bond_weights(self._left)
        known, drift = carry @ so_far[:, 1:, 1:] @ carry.transpose(0, 2, 1), _times(so_far, to_expiry)[:, 1:]
        moves = np.moveaxis(basis.integrals(self.maturities - self._dates[:, None]), 0, -1)
        onto_moves = _regression(moves, so_far[:, 1:, 1:])
        return _Law(
            loadings,
            covariances[self._of_expiry, 1:, 1:],
            known,
            _variances(loadings[self._options], known),
            _times(carry, drift),
            onto_moves @ carry.transpose(0, 2, 1),
            np.column_stack(
                [_dot(to_expiry[:, 1:], drift + so_far[:, 1:, 0]) / 2, _times(onto_moves, to_expiry[:, 1:])]
            ),
        )

    def combined(self, of_curves: tuple[Floats, Floats], law: "_Law") -> Floats:
        (amounts, log_discounts), options = of_curves, self._options
        gradient, reach, bend = (column[options] for column in _likeliest_boundary(amounts, law.loadings, law.final))
        centre, ahead = _times(law.known, gradient) * reach[:, None], _times(law.final[options] - law.known, gradient)
        loadings, deviation = law.loadings[options], np.sqrt(np.maximum(_dot(gradient, ahead), _TINY))
        bonds = amounts[options] * np.exp(-_times(loadings, centre) - law.variances / 2)
        shifts = -_times(loadings, ahead) / deviation[:, None]
        level, slope = _matched(bonds, loadings, shifts, reach * deviation, deviation)
        plane, bend = (np.column_stack([_dot(w, law.mean - centre), _times(law.onto_moves, w)]) for w in (slope, bend))
        plane[:, 0] += level - log_discounts
        return np.array([plane - law.to_expiry, bend])


class _Law(NamedTuple):
    """What the volatility fixes. The first two are by option, and the rest by row."""

    loadings: Floats  # u_j
    final: Floats  # the covariance of y at expiry
    known: Floats  # and by the row's date
    variances: Floats  # of u_j . y, by then
    mean: Floats  # of y, under the bank account's measure
    onto_moves: Floats  # from weights on y, to the nearest ones on the moves
    to_expiry: Floats  # -log of the bond to expiry over its forward price, as a constant and weights on the moves


def _likeliest_boundary(amounts: Floats, loadings: Floats, covariances: Floats) -> tuple[Floats, Floats, Floats]:
    """(gradient, reach, bend): the likeliest y at which the coupons are worth 0 is reach * covariance @ gradient.

    Newton's method takes the log of what is received over what is paid, which is all but linear in y.
    """
    at_zero, state = amounts * np.exp(-_variances(loadings, covariances) / 2), np.zeros(covariances.shape[:2])
    for _ in range(_NEWTON_STEPS):
        terms = at_zero * np.exp(-_times(loadings, state))
        sides = np.array([terms, -terms]).clip(0)
        received, paid = totals = sides.sum(axis=2) + _TINY
        shares = sides[0] / received[:, None] - sides[1] / paid[:, None]
        gradient = -_times(loadings.transpose(0, 2, 1), shares)
        direction = _times(covariances, gradient)
        deviation = np.sqrt(np.maximum(_dot(gradient, direction), _TINY))
        distance = (_dot(gradient, state) - np.log(received / paid)) / deviation
        reach = distance.clip(-_FARTHEST_DEVIATIONS, _FARTHEST_DEVIATIONS) / deviation
        state = direction * reach[:, None]
    # Along the way there, S = x + s2 x^2 / 2 + s3 x^3 / 6. The bend's square is the quadratic term of log(S / x).
    paces, size = -_times(loadings, direction) / deviation[:, None] ** 2, totals.min(axis=0)
    curvature = _dot(shares, paces**3) / 6 - _dot(shares, paces**2) ** 2 / 8
    return gradient * size[:, None], reach / size, gradient * np.sqrt(curvature.clip(0))[:, None]


def _matched(bonds: Floats, loadings: Floats, shifts: Floats, distance: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """log Q and its gradient in y that give the option's price and its gradient, where its bonds have those worths.

    The exercise boundary is taken as a hyperplane, `distance` deviations away. `shifts` are the bonds' deviations
    along its normal. The side that is out of the money keeps its digits, so that is the one matched.
    """
    side = np.where(distance > 0, 1.0, -1.0)[:, None]
    chances, bonds = ndtr(side * (shifts - distance[:, None])), side * bonds
    worth, size = bonds.sum(axis=1), np.abs(bonds).sum(axis=1)
    time_value = _dot(bonds, chances) - np.maximum(worth, 0.0)
    # Elsewhere the option is all but certain to be exercised, or not, and is worth just that.
    matters = (time_value > _LEAST_TIME_VALUE * size) & (guess > 1e-9 * size)
    worth, time_value = np.where(matters, worth, 0.0), np.where(matters, time_value, 1.0)
    # Bachelier's implied deviation. Newton's method starts from one that is right at the money, and far from it.
    logs = np.log(np.maximum(time_value / normal_call(np.zeros(1)), np.abs(worth) / (1 + np.abs(distance))))
    for _ in range(_NEWTON_STEPS):
        x = np.maximum(-np.abs(worth) * np.exp(-logs), -2 * _FARTHEST_DEVIATIONS)
        call = normal_call(x)
        logs -= (logs + np.log(call / time_value)) * call / normal_density(x)
    x = (worth * np.exp(-logs)).clip(-2 * _FARTHEST_DEVIATIONS, 2 * _FARTHEST_DEVIATIONS)
    missed = _times(loadings.transpose(0, 2, 1), bonds * (ndtr(x)[:, None] - chances))
    slope = missed * (matters * np.exp(-logs) / normal_density(x))[:, None]
    return np.where(matters, logs, np.log(_LEAST_TIME_VALUE * size + 1e-30)), slope


def _regression(moves: Floats, covariances: Floats) -> Floats:
    """Matrices that give the mixture of the moves that is nearest to some weights on the state."""
    covaried = moves @ covariances
    gram = covaried @ moves.transpose(0, 2, 1)
    ridge = (_RIDGE * np.einsum("nii->n", gram) + _TINY)[:, None, None] * np.eye(moves.shape[1])
    return np.asarray(np.linalg.solve(np.nan_to_num(gram + ridge), covaried))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[:, :, None])[:, :, 0])


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ni,ni->n", first, second))


def _variances(loadings: Floats, covariances: Floats) -> Floats:
    return np.asarray(np.einsum("nij,nij->ni", loadings @ covariances, loadings))
