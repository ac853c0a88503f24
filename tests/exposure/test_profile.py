import io
import pickle
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import hjmc
from hjmc._market.credit import Hazards
from hjmc.backends import Cpu
from support.fuzz import edited, edits, quick
from support.pricing import calibrated

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
SWAP = hjmc.Swap(20, 0.03, notional=1e6)
MIXED = {
    "swap": hjmc.Swap(6, 0.03, start=0.1, frequency=2),
    "bond": hjmc.Bond(3, 0.03, notional=0.01),
    "cap": hjmc.Cap(3, 0.03),
    "swaption": hjmc.Swaption(1, 4, 0.03, notional=-1),
    "bermudan": hjmc.BermudanSwaption(1, 3, 0.03, payer=False),
    "note": hjmc.TargetRedemptionNote(3, 0.07, 0.08, notional=-0.01),
}


@pytest.fixture(scope="module")
def profile():
    return hjmc.exposure(MODEL, SWAP)


def test_a_swaps_profile_by_closed_form_and_quadrature(profile):
    rows = profile.to_frame().loc[[0.25, 1, 5, 5.25, 10, 15, 19.75]]
    assert_allclose(rows["positive"], [25_218, 47_043, 73_778, 75_443, 63_138, 35_703, 7_607], rtol=0.003)
    assert_allclose(rows["negative"], [18_484, 40_750, 69_123, 70_788, 60_272, 34_377, 7_357], rtol=0.003)
    assert_allclose(rows["pfe"][[1, 5, 10, 15]], [179_900, 313_000, 325_600, 236_300], rtol=0.01)
    assert profile.times.tolist() == [quarter / 4 for quarter in range(81)]
    assert [profile.value, profile.positive[0]] == [pytest.approx(hjmc.closed_form(MODEL, SWAP), rel=1e-9)] * 2


def test_credit_adjustments_on_quarterly_dates(profile):
    quarterly = hjmc.exposure(MODEL, SWAP, times=profile.times)
    assert (quarterly.cva(0.012), quarterly.dva(0.006)) == pytest.approx((10_608, 5_387), rel=0.002)
    assert abs(quarterly.cva(0.012) - 10_608) < 4 * quarterly.cva(0.012).stderr
    assert hjmc.price(MODEL, hjmc.CVA(SWAP, 0.012, times=profile.times)).value == pytest.approx(10_608, rel=0.002)


def test_positive_exposure_at_a_reset_is_the_swaption(profile):
    rows = profile.to_frame().loc[np.arange(1.0, 20)]
    swaptions = [hjmc.closed_form(MODEL, hjmc.Swaption(t, 20 - t, 0.03, notional=1e6)) for t in rows.index]
    assert (np.abs(rows["positive"] - swaptions) < 4 * rows["positive_stderr"]).all()


def test_basels_figures():
    profile = hjmc.exposure(MODEL, hjmc.Swap(0.75, 0.02, frequency=4), times=[0.2, 0.6, 0.7, 2], paths=1024)
    assert_allclose(profile.ee, profile.positive * np.exp(0.03 * profile.times))
    assert profile.ee[0] > profile.value > profile.ee[1]
    assert_allclose(profile.effective_ee, profile.ee[0])
    assert profile.eepe == pytest.approx(profile.ee[0])
    rising = hjmc.exposure(MODEL, SWAP, times=[0.25, 0.5, 2], paths=1024)
    assert rising.eepe == pytest.approx(rising.ee @ [0.5, 0.5, 0])
    assert rising.peak_pfe == rising.pfe[2]


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
@pytest.mark.slow
def test_standard_errors_match_the_scatter_over_seeds(sampler):
    seeds = 60
    runs = [hjmc.exposure(MODEL, SWAP, times=[1, 5], paths=2048, seed=seed, sampler=sampler) for seed in range(seeds)]
    for figure in (lambda run: run.peak_pfe), (lambda run: run.cva(0.01)), (lambda run: run.eepe):
        found = list(map(figure, runs))
        ratio = np.std(found, ddof=1) / np.sqrt(np.mean([one.stderr**2 for one in found]))
        assert abs(ratio - 1) < 4 / np.sqrt(2 * seeds)


@pytest.mark.parametrize("scheme", ["exact", hjmc.Grid(dt=1 / 12)], ids=["exact", "grid"])
def test_forty_swaps_on_three_factors_against_every_flow_on_simulates_paths(scheme):
    random, model, times = np.random.default_rng(0), calibrated(), np.arange(1, 13) / 4
    terms = [(i % 6, 6 * (8 if i < 6 else random.integers(2, 9))) for i in range(40)]  # months to the start, and long
    book = [
        hjmc.Swap(months / 12, random.uniform(0.01, 0.04), start=start / 12, frequency=2, notional=random.normal())
        for start, months in terms
    ]
    options = {"paths": 1024, "sampler": "pseudo", "scheme": scheme}
    paths = hjmc.simulate(model, np.arange(37) / 12, tenors=np.arange(55) / 12, **options)
    values = np.zeros((len(times), 1024))
    for value, now in zip(values, range(3, 37, 3), strict=True):
        bonds = paths.bonds[:, now].T
        for swap, (start, months) in zip(book, terms, strict=True):
            for fixed in (fixed for fixed in range(start, start + months, 6) if fixed + 6 > now):
                paid = bonds[fixed + 6 - now]
                floating = bonds[fixed - now] if fixed >= now else paid / paths.bonds[:, fixed, 6]
                value += swap.notional * (floating - paid * (1 + swap.strike / 2))
    profile, deflators = hjmc.exposure(model, book, times=times, **options), paths.deflator[:, 3::3].T
    # The paths are the same, so only the folding differs. The grid's curve is in pieces, and folds less well.
    close = {"rtol": 0, "atol": 1e-6 if scheme == "exact" else 1e-4}
    assert_allclose(profile.positive, (deflators * values.clip(0)).mean(axis=1), **close)
    assert_allclose(profile.negative, (deflators * (-values).clip(0)).mean(axis=1), **close)
    assert_allclose(profile.pfe, np.quantile(values, 0.95, axis=1).clip(0), **close)


def test_fixings_between_knots_give_the_profile_of_their_own_dates(monkeypatch):
    random = np.random.default_rng(1)
    book = [hjmc.Swap(random.integers(1, 6), 0.03, start=random.uniform(), notional=random.normal()) for _ in range(70)]
    exact = hjmc.exposure(MODEL, book, times=np.arange(1, 12) / 2, paths=2**14).to_frame()
    monkeypatch.setattr("hjmc._valuing.resets._MOST_OWN_DATES", 0)
    monkeypatch.setattr("hjmc._valuing.resets._MATERIAL_SHARE", 1)
    rough = hjmc.exposure(MODEL, book, times=np.arange(1, 12) / 2, paths=2**14).to_frame()
    noise = np.hypot(exact["positive_stderr"], rough["positive_stderr"])
    assert (np.abs(rough["positive"] - exact["positive"]) < 4 * noise + 0.002 * exact["positive"].max()).all()


def test_a_trade_and_its_opposite_net_to_nothing():
    opposites = [type(trade)(**{**vars(trade), "notional": -trade.notional}) for trade in MIXED.values()]
    profile = hjmc.exposure(calibrated(), [*MIXED.values(), *opposites], times=[0, 0.6, 1, 2.3], paths=512)
    assert max(profile.positive.max(), profile.negative.max(), profile.pfe.max()) < 1e-12


@pytest.mark.parametrize("collateral", [None, hjmc.Collateral(threshold=0.01, minimum_transfer=0.001)])
@pytest.mark.slow
def test_shares_add_up_and_are_the_slopes_by_each_notional(collateral):
    options = {"times": [0.5, 1.3, 2.5], "paths": 2**14, "collateral": collateral}
    profile = hjmc.exposure(MODEL, MIXED, **options)
    shares = profile.cva_shares(0.01)
    assert list(shares.index) == list(MIXED)
    assert shares.sum() == pytest.approx(profile.cva(0.01), rel=1e-12)
    assert shares["swaption"] < 0 < shares["swap"]
    for name in () if collateral else ("swap", "bond", "swaption"):
        trade = MIXED[name]
        books = ({**MIXED, name: type(trade)(**{**vars(trade), "notional": k * trade.notional})} for k in (1.02, 0.98))
        up, down = (hjmc.exposure(MODEL, book, **options).cva(0.01) for book in books)
        assert shares[name] == pytest.approx((up - down) / 0.04, abs=0.01 * profile.cva(0.01))


def test_threads_batches_and_passes_change_nothing(monkeypatch):
    def run(backend):
        profile = hjmc.exposure(MODEL, MIXED, times=[0.5, 2], paths=4096, backend=backend)
        return np.append(profile.to_frame(), profile.cva_shares(0.01))

    expected = run(Cpu(1))
    monkeypatch.setattr("hjmc.backends._cpu._BATCH_WORK", 1)
    assert run(Cpu(3)).tolist() == expected.tolist()
    monkeypatch.setattr("hjmc._compiler.compile._PARTS_PER_PASS", 2)
    assert_allclose(run(Cpu(1)), expected, rtol=1e-6, atol=1e-12)


@pytest.mark.slow
def test_more_options_than_registers():
    book = [hjmc.Swaption(1, 2, strike) for strike in np.linspace(0.02, 0.04, 900)]
    profile = hjmc.exposure(MODEL, book, times=[1.5], paths=4096)
    miss = profile.positive - profile.negative - sum(hjmc.closed_form(MODEL, trade) for trade in book)
    assert abs(miss[0]) < 4 * profile.to_frame()[["positive_stderr", "negative_stderr"]].sum(axis=1).item()


def test_dates_names_and_pickling():
    model = hjmc.HullWhite(hjmc.Curve.flat(0.03, date="2025-01-15"), 0.03, 0.01)
    profile = hjmc.exposure(model, {"<b>": SWAP}, times=["2025-01-15", "2026-01-15"], paths=512)
    assert profile.times.tolist() == [0, 1]
    assert "2026-01-15" in repr(profile)
    assert "peak 95% PFE" in profile._repr_html_()
    copy = pickle.loads(pickle.dumps(profile))
    assert pickle.loads(pickle.dumps(copy.cva(0.01))).stderr == profile.cva(0.01).stderr
    with pytest.raises(hjmc.InputError, match="call exposure again"):
        copy.cva_shares(0.01)


def test_a_thin_tail_warns():
    with pytest.warns(hjmc.AccuracyWarning, match="only 1 of 1,024 paths"):
        hjmc.exposure(MODEL, SWAP, times=[1], level=0.999, paths=1024)


def test_means_that_lie_on_rare_paths_warn():
    model = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0, 0.015)
    with pytest.warns(hjmc.AccuracyWarning, match="from 30 years on.* too rare"):
        hjmc.exposure(model, hjmc.Swap(50, 0.03, payer=False), times=[1, 30], paths=512)


@quick
@given(changes=edits([";", ",", "%", "bp", "\n", "-", "1e400", "0y", "tenor", "nan"]))
def test_a_damaged_file_of_spreads_is_read_or_refused(changes):
    content = edited(b"Acme\ntenor,spread (bp)\n1y,50\n5y,100\n10y,130\n", changes)
    with suppress(hjmc.InputError, hjmc.AccuracyWarning):
        losses = Hazards(hjmc.CVA(SWAP, io.BytesIO(content)).spread, 0.4, MODEL.curve).losses(np.arange(30.0))
        assert losses.min() >= -1e-15
        assert losses.sum() <= 0.6 + 1e-15


SHORT = hjmc.HullWhite(hjmc.Curve.from_quotes([1, 5], [0.03, 0.03], quote="zero"), 0.03, 0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hjmc.exposure(MODEL, SWAP, level=95), "0.95, not 95"),
        (lambda: hjmc.exposure(MODEL, SWAP, times=[2, 1]), "increasing order"),
        (lambda: hjmc.exposure(MODEL, SWAP, times=[-1]), "in the past"),
        (lambda: hjmc.exposure(MODEL, SWAP, times=np.arange(20_001) / 1000), "at most 20,000 dates"),
        (lambda: hjmc.exposure(MODEL, SWAP, times=["2030-01-01"]), "date"),
        (lambda: hjmc.exposure(MODEL, SWAP, collateral=0), "must be a Collateral"),
        (lambda: hjmc.exposure(MODEL, SWAP, paths=2**36), "GB.*fewer paths or times"),
        (lambda: hjmc.exposure(MODEL, []), "no instrument"),
        (lambda: hjmc.exposure(SHORT, [hjmc.Swap(2, 0.03), SWAP]), "trade 2 .*beyond the curve"),
        (lambda: hjmc.exposure(SHORT, hjmc.Swap(2, 0.03), times=[6]), "beyond the curve"),
        (lambda: hjmc.CVA(SWAP, 120), "0.012 is 120 bp"),
        (lambda: hjmc.CVA(SWAP, 0.01, recovery=40), "0.4 is 40%"),
        (lambda: hjmc.CVA(SWAP, {1: 0.05, 2: 0.01}), "falls so fast to 2y"),
        (lambda: hjmc.CVA(SWAP, pd.DataFrame({"tenor": [1, 5], "spread": [50, 100]})), "has no unit"),
        (lambda: hjmc.CVA([SWAP, 3], 0.01), "instruments: trade 2 must be an instrument"),
        (lambda: hjmc.Collateral(margin_period=10), "10 / 252 is ten days"),
        (lambda: hjmc.Collateral(threshold=-1), "threshold must be at least 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(hjmc.InputError, match=message):
        call()
