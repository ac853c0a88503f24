"""Adds up block sums, one block after another, so that batches, threads and workers cannot change a bit."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.compile import Plan
from hjmc._errors import InputError
from hjmc._kernels.abi import BLOCK_PATHS, REPLICATES, SUM_WORDS
from hjmc.backends._base import Backend

# As a share. Fixed payments are not sampled, but an error of 0 would break a program that divides by it.
_FIXED_PAYMENT_ERROR = 1e-10


class Tally:
    """Running statistics of each trade's present value, followed by those of the total."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.paths = plan, 0
        self._parts = [_Sums() for _ in plan.tapes]
        passes, count = plan.passes, len(plan.trades)
        sizes = [len(one.nodes.output_order) for one in passes]
        firsts = np.cumsum([0, *sizes])
        self._weights = np.repeat(firsts[:-1], sizes)  # for each output, the one that sums its paths' weights
        starts = list(zip(passes, firsts.tolist(), strict=False))
        self._values = np.concatenate([first + 1 + 2 * np.arange(len(one.trades)) for one, first in starts])
        self._slopes = np.setdiff1d(np.arange(firsts[-1]), np.concatenate([firsts, self._values, self._values + 1]))
        positions = [trade.position for trade in plan.trades]
        self._simulated = np.searchsorted(positions, [trade.position for one in passes for trade in one.trades])
        owners, times, amounts = plan.fixed.T
        with np.errstate(over="ignore", invalid="ignore"):
            worth = amounts * plan.data.discounts(times)
        places = np.searchsorted(positions, owners)
        self._fixed = np.bincount(places, worth, count).astype(np.float64)
        self._fixed_later = np.bincount(places, worth * (times > plan.data.volatility.still_until), count)
        for place in np.flatnonzero(~np.isfinite(self._fixed))[:1]:
            raise InputError(f"{plan.trades[place]}: the payoff overflowed")

    def run(self, backend: Backend, paths: int, progress: Callable[[float], object] | None = None) -> "Tally":
        """Runs on to `paths` in all. Only the last run may stop inside a block."""
        assert self.paths % BLOCK_PATHS == 0
        first_output = 0
        for make, part in zip(self.plan.programs, self._parts, strict=True):
            compiled = make()
            part.order = compiled.order
            with closing(backend._run(compiled.program, self.paths // BLOCK_PATHS, paths - self.paths)) as batches:
                for records in batches:
                    count = min(len(records) * BLOCK_PATHS, paths - part.paths)
                    with np.errstate(over="ignore", invalid="ignore"):
                        part.add(records.reshape(len(records), -1, SUM_WORDS), count)
                    self._check_finite(part, first_output, backend)
                    if progress:
                        progress(count / len(self._parts))
            first_output += len(part.order)
        self.paths = paths
        self._origins, self._sums = self._outputs()
        self._float32 = "float32" in backend.name
        return self

    @property
    def means(self) -> Floats:
        return _with_total(self._fixed + self._by_trade(self._means(self._values)))

    @property
    def replicate_means(self) -> Floats:
        """Trades x 32 independent estimates. The number of paths must be a multiple of 32."""
        return self._fixed[:, None] + self._by_trade(self._replicate_means(self._values))

    @property
    def replicate_total(self) -> Floats:
        """Their sum, without the fixed payments."""
        return np.asarray(self._replicate_means(self._values).sum(axis=0))

    @property
    def replicate_slopes(self) -> Floats:
        """The same for a sweep's slopes, pass by pass."""
        return self._replicate_means(self._slopes)

    @property
    def stderrs(self) -> Floats:
        return np.asarray(np.hypot(self.sampling_errors, self.rounding_errors))

    @property
    def rounding_errors(self) -> Floats:
        """In float32 they can be the larger."""
        notionals = np.abs([self.plan.random.get(trade, 0.0) for trade in self.plan.trades])
        sizes = np.maximum(notionals, self._by_trade(self._means(self._values + 1))) * (notionals > 0)
        unit = np.finfo(np.float32 if self._float32 else np.float64).eps
        known = _FIXED_PAYMENT_ERROR * _with_total(self._fixed_later * (notionals == 0))
        return np.asarray(np.hypot(unit / 2 * np.append(sizes, np.linalg.norm(sizes)), known))

    @property
    def sampling_errors(self) -> Floats:
        """Sobol points are not independent, but their scramblings are. One path has no standard error: NaN."""
        if self.paths == 1:
            return np.full(len(self.plan.trades) + 1, np.nan)
        scatters = self._scatters(_with_total(self._by_trade(self._sums[self._values, :-1])))
        if self.plan.sobol:
            return np.sqrt(scatters)
        sums = self._sums
        mean_squares = sums[:, -1] / self.paths - (sums[:, :-1].sum(axis=1) / self.paths) ** 2
        variances = mean_squares.clip(0) / (self.paths - 1)
        by_trade = self._by_trade(variances[self._values])
        # The last output is the total, unless the book took several programs, or float32 lost a small trade
        # between large ones. The replicates' scatter is rougher, and always right.
        kept = self.plan.sums_total and np.isclose(self._scatters(sums[-1:, :-1])[0], scatters[-1], rtol=0.01, atol=0)
        total = by_trade.sum() if len(self._values) < 2 else variances[-1] if kept else scatters[-1]
        return np.asarray(np.sqrt(np.append(by_trade, total)))

    @property
    def paying_paths(self) -> Floats:
        """For each trade, how many equal paths would carry its value as evenly as the run's do. NaN if it is known."""
        sizes = self._values + 1
        origins, sums = (part[sizes] for part in self._raw_outputs())
        distances = sums[:, :-1].sum(axis=1)
        squares = sums[:, -1] + origins * (2 * distances + self.paths * origins)
        counts = (distances + self.paths * origins) ** 2 / np.where(squares > 0, squares, np.inf)
        return np.where([trade in self.plan.random for trade in self.plan.trades], self._by_trade(counts), np.nan)

    def _means(self, outputs: Ints) -> Floats:
        return np.asarray(self._origins[outputs] + self._sums[outputs, :-1].sum(axis=1) / self.paths)

    def _replicate_means(self, outputs: Ints) -> Floats:
        return np.asarray(self._origins[outputs, None] + self._sums[outputs, :-1] * (REPLICATES / self.paths))

    def _by_trade(self, simulated: Floats) -> Floats:
        rows = np.zeros((len(self.plan.trades), *simulated.shape[1:]))
        rows[self._simulated] = simulated
        return rows

    def _scatters(self, sums: Floats) -> Floats:
        """The variance of each mean, from its sums by replicate."""
        counts = _replicate_counts(np.array(self.paths))[: self.paths]
        distances = sums[:, : len(counts)] / counts - sums.sum(axis=1, keepdims=True) / self.paths
        return np.asarray((distances**2 * counts).sum(axis=1) / (len(counts) - 1) / self.paths)

    def _raw_outputs(self) -> tuple[Floats, Floats]:
        """The origins and sums of each pass's outputs, then of the kernel's total if there is one."""
        return (
            np.concatenate([part.origins[part.order] for part in self._parts]),
            np.concatenate([part.sums[part.order] for part in self._parts]),
        )

    def _outputs(self) -> tuple[Floats, Floats]:
        """Weighted means are divided by the mean weight, so that a constant comes back with no noise."""
        origins, sums = self._raw_outputs()
        if self.plan.weighs_paths:
            by_replicate = origins[:, None] * (self.paths / REPLICATES) + sums[:, :-1]
            weights = by_replicate[self._weights]
            origins = by_replicate.sum(axis=1) / weights.sum(axis=1)
            sums[:, :-1] = (by_replicate - origins[:, None] * weights) * (self.paths / weights.sum(axis=1)[:, None])
        return origins, sums

    def _check_finite(self, part: "_Sums", first_output: int, backend: Backend) -> None:
        if np.isfinite(part.sums).all():
            return
        failed = first_output + np.flatnonzero(~np.isfinite(part.sums[part.order]).all(axis=1))
        places = self._simulated[np.isin(self._values, failed)]
        culprit = self.plan.trades[places.min()] if places.size else "the portfolio's total"
        hint = ". In float32, exp overflows above 88" * ("float32" in backend.name)
        raise InputError(f"{culprit}: the payoff overflowed or is NaN on some path, as log(-1) is{hint}")


def _with_total(trades: Floats) -> Floats:
    """Added here, in float64."""
    return np.concatenate([trades, trades.sum(axis=0, keepdims=True)])


class _Sums:
    """Those of one program, in the order of its records."""

    order: Ints  # the places of its outputs
    origins: Floats  # the first path's values: sums are of distances from them
    sums: Floats  # by replicate, then of squares
    paths = 0

    def add(self, records: Floats, count: int) -> None:
        if self.paths == 0:
            self.origins, self.sums = records[0, :, 0].copy(), np.zeros_like(records[0, :, 1:])
        in_block = np.minimum(count - BLOCK_PATHS * np.arange(len(records)), BLOCK_PATHS)[:, None]
        shifts = records[:, :, 0] - self.origins
        sums = records[:, :, 1:].copy()
        sums[:, :, -1] += shifts * (2 * sums[:, :, :-1].sum(axis=2) + in_block * shifts)
        sums[:, :, :-1] += shifts[:, :, None] * _replicate_counts(in_block)[:, None]
        sums[0] += self.sums
        self.sums = np.add.reduce(sums, axis=0)  # NumPy adds along a slow axis in order, not pairwise
        self.paths += count


def _replicate_counts(paths: Ints) -> Ints:
    return (paths + (REPLICATES - 1 - np.arange(REPLICATES))) // REPLICATES
