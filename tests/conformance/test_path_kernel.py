"""Every backend walks the same paths as the NumPy reference, and those paths give the known prices."""

import time
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hjmc
from hjmc._market.synthetic import synthetic_history
from support.conformance import CARD_CHECK, REFERENCE, SMALL, rounding, sized
from support.dated import fixings, sloped
from support.pricing import SLOPED, assert_within

G2 = hjmc.HullWhite(SLOPED, [0.05, 0.6], [0.009, 0.007], correlation=-0.6)
BOOK = sized(
    (hjmc.ZeroCouponBond(10), hjmc.BondOption(2, 7, 0.82), hjmc.Cap(3, 0.028), hjmc.Swap(5, 0.03, start=1)),
    (hjmc.ZeroCouponBond(2), hjmc.BondOption(1, 2, 0.97)),
)
SCHEMES = {"exact": "exact", "grid": hjmc.Grid(dt=sized(0.05, 0.25))}

each_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
each_sampler = pytest.mark.parametrize("sampler", ["sobol", "pseudo"])


@cache
def hjm():
    return hjmc.HJM.calibrate(synthetic_history(), backend=REFERENCE)


@cache
def reference(model, book, **options):
    return hjmc.price(model, book, backend=REFERENCE, **options)


def price_alike(backend, model, book, **options):
    found, expected = hjmc.price(model, book, backend=backend, **options), reference(model, book, **options)
    assert found.paths == expected.paths
    assert_allclose(found.values, expected.values, rtol=0, atol=rounding(backend))
    assert_allclose(found.stderrs, expected.stderrs, rtol=100 * rounding(backend), atol=rounding(backend) / 100)
    return found


@each_scheme
@each_sampler
def test_prices(backend, scheme, sampler):
    options = {"paths": sized(4096, 1024), "sampler": sampler, "scheme": scheme, "seed": 2**64 - 3}
    found = price_alike(backend, hjm(), BOOK, **options)
    if scheme == "exact" or sampler == "pseudo":  # Sobol points would resolve the grid's discretisation error
        assert_within(found, [hjmc.closed_form(hjm(), trade) for trade in BOOK])


@cache
def dated_book():
    sofr, tenor = hjmc.Index("SOFR", fixings=fixings("2024-01-01")), sized("3y", "1y")
    book = sofr.swap("2025-01-15", tenor, 0.04), sofr.cap("2025-01-15", tenor, 0.04), sofr.swaption("1y", tenor, "atm")
    return G2._with_curve(sloped("2025-03-12")), book


@each_scheme
def test_trades_on_dates(backend, scheme):
    price_alike(backend, *dated_book(), paths=1024, scheme=scheme)


@each_scheme
@pytest.mark.slow
def test_volatility_that_changes_inside_a_step(backend, scheme):
    model = hjmc.HullWhite(SLOPED, 0.03, [0.005, 0.02], times=[0.37])
    found = price_alike(backend, model, BOOK[:2], paths=sized(4096, 1024), sampler="pseudo", scheme=scheme)
    assert_within(found, [hjmc.closed_form(model, trade) for trade in BOOK[:2]])


@pytest.mark.parametrize("paths", sized([1, 2, 31, 33, 511, 512, 513, 1537, 5001], [1, 33, 513]))
def test_path_counts(backend, paths):
    found = price_alike(backend, G2, BOOK[:2], paths=paths, sampler="pseudo")
    first = hjmc.simulate(G2, [BOOK[0].maturity], paths=paths, sampler="pseudo", backend=backend)
    alone = hjmc.price(G2, BOOK[0], paths=paths, sampler="pseudo", backend=backend)
    assert found.paths == len(first.deflator) == paths
    assert alone.value == pytest.approx(first.deflator.mean(), abs=rounding(backend))


@pytest.mark.parametrize("steps", sized([1, 2, 3, 4, 5, 7, 12, 13, 64, 129, 353], [1, 2, 3, 7]))
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_step_counts(backend, scheme, steps):
    """Across the ends of pages, of quads of draws and of the Sobol dimensions."""
    if scheme == "grid":
        book, scheme = (hjmc.BondOption(1, 2, 0.97), hjmc.ZeroCouponBond(1)), hjmc.Grid(dt=1 / steps, spacing=1)
    else:
        note = hjmc.TargetRedemptionNote(
            steps / 12, 0.06, 2, frequency=12, notional=0.25
        )  # needs a path, and never redeems
        book = (hjmc.ZeroCouponBond(steps / 12), hjmc.Cap(steps / 12, 0.02, start=0, frequency=12), note)
    price_alike(backend, hjm(), book, paths=512, scheme=scheme)
    first = price_alike(backend, hjm(), book[0], paths=512, scheme=scheme, sampler="pseudo")
    assert_within(first, hjmc.closed_form(hjm(), book[0]))


@each_scheme
@each_sampler
def test_scenarios(backend, scheme, sampler):
    options = {"tenors": sized([0.25, 2, 10], [1]), "paths": sized(1283, 67), "sampler": sampler, "scheme": scheme}
    times = sized([0.1, 1, 2.5], [0.5, 1])
    found, expected = (hjmc.simulate(hjm(), times, **options, seed=5, backend=b) for b in (backend, REFERENCE))
    for name in ("short_rate", "deflator", "forwards", "bonds"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=0, atol=rounding(backend), err_msg=name)
    errors = found.deflator.mean(axis=0) - hjm().curve.discount(times)
    assert (np.abs(errors) < 4 * found.deflator.std(axis=0) / np.sqrt(options["paths"])).all()


def every_operation(early, late, functions):
    """Continuous, so that rounding cannot carry a path over a step."""
    kinked = functions.where(early < late, late - early, early * late - late * late)
    kinked += functions.log(3 * late) * functions.sqrt(1 + early)
    return kinked + functions.exp(-late) / (1 + early) + functions.maximum(early, 0.99) * functions.minimum(late, early)


def test_a_payoff_that_uses_every_operation(backend):
    def payoff(market):
        yield 1, every_operation(market.bond(0.5, 1), market.bond(1, 1.5), hjmc)

    paths = hjmc.simulate(G2, [0.5, 1], tenors=[0.5], paths=512, backend=REFERENCE)
    expected = (paths.deflator[:, 1] * every_operation(*paths.bonds[:, :, 0].T, np)).mean()
    assert hjmc.price(G2, payoff, paths=512, backend=backend).value == pytest.approx(expected, abs=rounding(backend))


@pytest.mark.skipif(SMALL, reason="hundreds of trades take millions of clocks")
@pytest.mark.slow
def test_a_book_of_many_pages(backend):
    book = tuple(hjmc.BondOption(1 + n % 7, 9 + n % 5, 0.4 + n / 2000) for n in range(300))
    assert_within(price_alike(backend, G2, book, paths=2048), [hjmc.closed_form(G2, trade) for trade in book], 5)


def test_a_bermudan(backend):
    terms, options = (1, sized(4, 2), 0.032), {"paths": sized(4096, 512), "sampler": "pseudo"}
    book = (hjmc.BermudanSwaption(*terms), hjmc.Swaption(*terms))
    found, expected = hjmc.price(G2, book, **options, backend=backend), reference(G2, book, **options)
    # Rounding may change the decision on a path that is close to the boundary.
    assert (np.abs(found.values - expected.values) < rounding(backend) * 1e4 * expected.stderrs).all()
    assert found.values[0] > found.values[1]


@pytest.mark.skipif(SMALL, reason="its regressions take millions of clocks")
def test_exposure(backend):
    book = [hjmc.Swap(6, 0.03, start=0.1), hjmc.Bond(29, 0.03, notional=-0.01), hjmc.Cap(2, 0.03, frequency=2)]
    options = {"times": [0.3, 1.2], "paths": 1024, "collateral": hjmc.Collateral(threshold=0.02)}
    found, expected = (hjmc.exposure(G2, book, **options, backend=b).to_frame() for b in (backend, REFERENCE))
    assert_allclose(
        found[["positive", "negative", "pfe"]],
        expected[["positive", "negative", "pfe"]],
        rtol=0,
        atol=10 * rounding(backend),
    )


def own_barrier(market):
    yield 2, (market.rate(0.5, 1) < 0.03) * hjmc.maximum(market.rate(1, 1) - 0.02, 0)


@pytest.mark.parametrize(
    "book",
    sized(
        [
            (*BOOK, hjmc.RangeAccrual(1, 0.05, 0.02, 0.03, fixings_per_year=4)),
            (own_barrier, hjmc.BermudanSwaption(1, 3, 0.03)),
            (hjmc.CVA([hjmc.Swap(3, 0.025), hjmc.Swaption(1, 2, 0.03)], 0.05, times=[0.5, 1.5]),),
        ],
        [BOOK],
    ),
    ids=lambda book: type(book[-1]).__name__,
)
def test_greeks(backend, book):
    """In float32 a path may fall on the other side of a comparison, which moves a figure by less than its error."""
    found, expected = (hjmc.greeks(G2, book, paths=1024, backend=b) for b in (backend, REFERENCE))
    share = min(1, 1e6 * rounding(backend))
    assert abs(found.value - expected.value) <= share * found.stderr
    for ours, theirs in (found.delta, expected.delta), (found.vega, expected.vega):
        assert theirs.any()
        assert (np.abs(ours - theirs) <= share * ours.stderrs + 1e-9 * theirs.abs().max()).all()


def test_an_overflow_is_an_error_and_not_a_price(backend):
    def explosive(market):
        yield 1, hjmc.minimum(hjmc.exp(1e6 * market.rate(1, 1)), 1)

    with pytest.raises(hjmc.InputError, match="overflowed"):
        hjmc.price(G2, explosive, paths=32, backend=backend)


@pytest.mark.parametrize("function", [hjmc.log, hjmc.sqrt])
def test_a_log_or_root_of_a_negative_number_names_its_trade(backend, function):
    book = {"fine": BOOK[0], "bad": lambda market: [(1, hjmc.maximum(function(market.rate(1, 1) - 0.03), 0))]}
    with pytest.raises(hjmc.InputError, match=r"bad.*NaN"):
        hjmc.price(G2, book, paths=32, backend=backend)


def test_a_run_in_stages_has_the_bits_of_one_run(backend, monkeypatch):
    """Stages start at later blocks, and cut the paths into other launches."""
    monkeypatch.setattr("hjmc._pricing.price._FIRST_ROUND", 512)
    options = {"paths": sized(8192, 1024), "backend": backend}
    with pytest.warns(hjmc.AccuracyWarning):
        staged = hjmc.price(G2, BOOK[1], tolerance=1e-15, **options)
    whole = hjmc.price(G2, BOOK[1], **options)
    assert (staged.value, staged.stderr) == (whole.value, whole.stderr)


if CARD_CHECK == "full":

    @each_scheme
    def test_throughput(backend, scheme, capsys):
        """Doubles the paths until a run takes a second."""
        bond, scheme = hjmc.ZeroCouponBond(10), "exact" if scheme == "exact" else hjmc.Grid(tenors=51)
        paths, seconds = 2**11, 0
        while seconds < 1:
            paths, start = 2 * paths, time.perf_counter()
            found = hjmc.price(hjm(), bond, paths=paths, sampler="pseudo", scheme=scheme, backend=backend)
            seconds = time.perf_counter() - start
        job = "one exact step" if scheme == "exact" else "1,000 grid steps of 51 tenors"
        with capsys.disabled():
            print(f"\n{paths / seconds:,.0f} paths a second: a 10-year bond in {job}, on {found.backend}")
        assert_within(found, hjm().curve.discount(10))
