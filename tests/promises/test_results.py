"""Prices, Greeks and exposures stay within four combined standard errors of those that release 0.2 gave.

Only what it valued along a path by regression is allowed more: the exposure and CVA of options, and an option on a cap.
They get the error that its manual states, which is 0.5% of the peak on one factor and 2% on three. The frozen file
gives that in money, as `regression_error`.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from support.released_results import CASES, Figures, answer

FROZEN = json.loads((Path(__file__).parent / "release_0_2" / "results.json").read_text())
QUICK = {"prices, two curves", "Greeks, one factor, cap + floor", "exposure, one factor, swap + forward swap"}
# Release 0.2 made a bought option a liability on some paths before its expiry.
CORRECTED = {("exposure, two curves, Euribor European", "negative", 2): 0.0}
ROUNDING = 1e-4  # money, on notionals of a million: a figure that is exact has no standard error


def test_every_case_is_frozen():
    assert list(CASES) == list(FROZEN)
    assert FROZEN.keys() > QUICK


@pytest.mark.parametrize(
    "case", [case if case in QUICK else pytest.param(case, marks=pytest.mark.slow) for case in CASES]
)
def test_the_results_hold(case):
    today, misses = answer(case), []
    assert today.keys() == FROZEN[case].keys()
    for name, now in today.items():
        then = Figures(**FROZEN[case][name])
        for place, (new, new_error, old, old_error) in enumerate(zip(*now[:2], *then[:2], strict=True)):
            old = CORRECTED.get((case, name, place), old)
            allowed = 4 * np.hypot(new_error, old_error) + then.regression_error + ROUNDING
            if not abs(new - old) <= allowed:
                misses.append(f"{name}[{place}] is {new:.9g} and was {old:.9g}: {allowed:.3g} is allowed")
    assert not misses, "\n".join(misses)
