"""From the sums of a direct sweep to slopes by the curves and the volatility."""

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.compile import Plan
from hjmc._compiler.direct_sweep import Sum
from hjmc._compiler.reads import LAW, Law, curve_roots, exact_moments
from hjmc._compiler.roots import left_inverses, left_sides
from hjmc._ir.growth import GrowthTable
from hjmc._market.curve_slopes import summed_by
from hjmc._pricing.tally import Tally
from hjmc._risk.slopes.ledger import Ledger
from hjmc._risk.slopes.volatility import Terms


def enter_direct(tally: Tally, ledger: Ledger) -> None:
    plan, sums = tally.plan, tally.replicate_slopes
    ledger.value += tally.replicate_total
    ledger.add_payments(plan.fixed[:, 1], plan.fixed[:, 2])
    if not len(sums):
        return
    tables = [one.slopes for one in plan.passes if one.slopes is not None]
    kind, subject, draw = np.vstack(tables).T
    ledger.curves.add_discounts(subject[kind == Sum.PRESENT_VALUE], sums[kind == Sum.PRESENT_VALUE])
    firsts = np.cumsum([0, *(len(one.reads) for one in plan.passes[:-1])])
    rows = subject.astype(np.int64) + np.repeat(firsts, list(map(len, tables)))
    _enter_reads(plan, ledger, kind, rows, draw.astype(np.int64), sums)


def _enter_reads(plan: Plan, ledger: Ledger, kind: Floats, rows: Ints, draws: Ints, sums: Floats) -> None:
    reads = np.vstack([one.reads for one in plan.passes])

    def by_read(wanted: int) -> Floats:
        return summed_by(rows[kind == wanted], sums[kind == wanted], len(reads))

    by_mean, alone = by_read(Sum.SLOPE), reads[:, LAW] == Law.ALONE
    if ledger.volatility or (kind == Sum.VALUE_TIMES_DRAW).any():
        deviations = exact_moments(plan.data.volatility, reads[alone], plan.growths).deviations
        inverses = np.divide(1, deviations, out=np.zeros_like(deviations), where=deviations != 0)[:, None]
        by_mean[alone] += by_read(Sum.VALUE_TIMES_DRAW)[alone] * inverses
    ledger.add_means(reads, plan.growths, by_mean)
    if ledger.volatility:
        by_deviation = by_read(Sum.SLOPE_TIMES_DRAW)[alone] + by_read(Sum.VALUE_TIMES_SQUARE)[alone] * inverses
        ledger.add_variances(reads[alone], plan.growths, by_deviation * inverses / 2)
        (joint,) = (kind == Sum.SLOPE_TIMES_DRAW).nonzero()
        if (joint := joint[~alone[rows[joint]]]).size:
            used, places = np.unique(rows[joint], return_inverse=True)
            _enter_one_date(reads[used], plan.growths, places, draws[joint], sums[joint], ledger)


def _enter_one_date(reads: Floats, growths: GrowthTable, rows: Ints, draws: Ints, sums: Floats, ledger: Ledger) -> None:
    """`sums` are slopes by those reads' loadings on those draws. A loading is the read's weights times a root."""
    assert ledger.volatility is not None
    volatility = ledger.volatility.volatility
    moments = exact_moments(volatility, reads, growths)
    roots = curve_roots(volatility, moments.covariances)
    inverses = left_inverses(volatility, roots)
    inverses[:, :, 0] = 0  # the root leaves out the bank account
    roots, inverses = roots[moments.dates], inverses[moments.dates]
    left = left_sides(moments.weights, roots, inverses)[rows, draws]
    ledger.volatility.add_terms(lambda _: Terms(reads[rows, 1], left, inverses[rows, draws], sums))
    if ledger.volatility.moves_basis:
        by_weight = (roots[rows, :, draws][:, :, None] * sums[:, None]).reshape(len(rows), -1)
        ledger.add_weights(
            reads, growths, summed_by(rows, by_weight, len(reads)).reshape(len(reads), -1, sums.shape[1])
        )
