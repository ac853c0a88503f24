"""Ctrl-C at each line that the caller's thread runs to hand work to other threads."""

import linecache
import sys
from contextlib import contextmanager, suppress
from itertools import count

import pytest

import hjmc
from hjmc.backends import Cpu
from support.emulated import Emulated

MODULES = ("threading", "queue", "futures._base", "futures.thread", "._handover", "._ordered", "._xrt.unit")


def finishes(job, *, interrupted_at):
    lines, entered = count(), set()

    def trace(frame, event, argument):
        if not frame.f_globals["__name__"].endswith(MODULES):
            return None
        # A `with` line comes round again for its exit, and Python takes no signal just before that.
        place = frame.f_code.co_filename, frame.f_lineno
        leaving = place in entered and linecache.getline(*place).lstrip().startswith("with ")
        entered.add(place)
        if event == "line" and not leaving and next(lines) == interrupted_at:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    with suppress(KeyboardInterrupt, RuntimeError):  # Thread.start turns some into the latter
        job()
    sys.settrace(None)
    return next(lines) <= interrupted_at


def prices_after_each_interrupt(backend):
    def price():
        model = hjmc.Vasicek(0.02, 0.2, 0.04, 0.01)
        return hjmc.price(model, hjmc.Cap(2, 0.02), paths=2**14, sampler="pseudo", backend=backend).value

    values = [price()]
    while not finishes(price, interrupted_at=len(values) - 1):
        values.append(price())
    return values


@pytest.mark.parametrize("kind", ["cpu", "virtual"])
@pytest.mark.slow
def test_the_next_run_gives_the_same_price(kind):
    if kind == "cpu":
        values = prices_after_each_interrupt(Cpu(2))
    else:
        with Emulated() as card:
            values = card.call(prices_after_each_interrupt)
    assert len(values) > 50
    assert len(set(values)) == 1


@pytest.mark.parametrize("job", [hjmc.price, hjmc.greeks, hjmc.exposure])
def test_long_compiling_counts_its_fits_and_stops_at_once(job, monkeypatch):
    counted = []

    @contextmanager
    def progress_bar(total, unit="paths"):
        def count(fits):
            counted.append((unit, fits))
            if len(counted) == 2:
                raise KeyboardInterrupt

        yield count

    monkeypatch.setattr("hjmc._pricing.fitting.progress_bar", progress_bar)
    book = [hjmc.BermudanSwaption(1, 2, strike) for strike in (0.02, 0.03, 0.04)]
    with pytest.raises(KeyboardInterrupt):
        job(hjmc.Vasicek(0.02, 0.2, 0.04, 0.01), book, paths=32)
    assert counted == [("fits", 1)] * 2
