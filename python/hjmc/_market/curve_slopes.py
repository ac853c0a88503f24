"""A value's slopes by every discount factor and forward rate that it reads, on each curve."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from hjmc._arrays import Floats, Ints
from hjmc._market.coupons import Growths
from hjmc._market.curve import Curve


class CurveSlopes:
    """Each slope is a row of estimates. `curve` is the model's, which None stands for."""

    def __init__(self, curve: Curve, estimates: int) -> None:
        self._curve, self._estimates = curve, estimates
        self._discounts: dict[Curve | None, _ByTime] = {}
        self._forwards = _ByTime(estimates)

    def add_discounts(self, times: Floats, slopes: Floats, curve: Curve | None = None) -> None:
        """By the logs of those discount factors."""
        self._discounts.setdefault(curve, _ByTime(self._estimates)).add(times, slopes)

    def add_forwards(self, times: Floats, slopes: Floats) -> None:
        self._forwards.add(times, slopes)

    def add_growths(self, table: Growths, rows: Ints, slopes: Floats) -> None:
        """By the logs of those rows' forecasts."""
        curve, (start, end, weight) = table.curve or self._curve, table.spans.T
        grown = np.expm1(curve._log_discount(start) - curve._log_discount(end))
        shares = weight * (1 + grown) / (1 + weight * grown)
        times, places = np.unique(np.append(start, end), return_inverse=True)
        entries = np.append(shares, -shares), (places, np.tile(table.span_rows, 2))
        by_row = csr_array(entries, shape=(len(times), len(table.start)))
        self.add_discounts(times, by_row @ summed_by(rows, slopes, len(table.start)), table.curve)

    def gain(self, up: Callable[[Curve | None], Curve], down: Callable[[Curve | None], Curve]) -> Floats:
        """To first order, from the curves that `down` gives to those of `up`."""
        times, slopes = self._forwards.netted()
        gain = (up(None)._forward(times) - down(None)._forward(times)) @ slopes
        for curve, by_time in self._discounts.items():
            times, slopes = by_time.netted()
            gain += (up(curve)._log_discount(times) - down(curve)._log_discount(times)) @ slopes
        return np.asarray(gain)


def summed_by(groups: Ints, rows: Floats, count: int) -> Floats:
    """The sum of each group's rows."""
    members = csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), shape=(count, len(groups)))
    return np.asarray(members @ rows)


class _ByTime:
    def __init__(self, estimates: int) -> None:
        self._parts = [(np.zeros(0), np.zeros((0, estimates)))]

    def add(self, times: Floats, slopes: Floats) -> None:
        self._parts.append((times, np.broadcast_to(slopes, (len(times), self._parts[0][1].shape[1]))))
        if sum(len(times) for times, _ in self._parts[1:]) > max(2**16, len(self._parts[0][0])):
            self.netted()

    def netted(self) -> tuple[Floats, Floats]:
        if len(self._parts) > 1:
            times, places = np.unique(np.concatenate([times for times, _ in self._parts]), return_inverse=True)
            self._parts = [(times, summed_by(places, np.vstack([slopes for _, slopes in self._parts]), len(times)))]
        return self._parts[0]
