import copy
import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from hjmc import AccuracyWarning, History, InputError, read_history
from hjmc._market.moves import curve_moves
from hjmc._market.sampling import adjacent, rows_per_year, sampling
from hjmc._market.synthetic import synthetic_history

NAN = np.nan


@pytest.fixture
def small():
    dates = ["2025-02-03", "2025-01-30", "2025-01-31", "2025-02-04"]
    rates = [[NAN, 0.031, 0.021], [0.04, 0.03, 0.02], [0.042, 0.032, 0.022], [NAN] * 3]
    return History(dates, ["10y", 2, "6m"], rates, quote="zero", notes=["<b>one</b>"])


def on(dates):
    return History(dates, [1], np.full((len(dates), 1), 0.01))


@pytest.mark.parametrize("copied", [lambda same: same, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_rows_and_tenors_are_sorted_and_frozen(small, copied):
    small = copied(small)
    assert (small.quote, small.notes, small.tenors.flags.writeable) == ("zero", ("<b>one</b>",), False)
    assert small.dates.strftime("%d").tolist() == ["30", "31", "03"]
    assert small.tenors.tolist() == [0.5, 2, 10]
    assert small.rates[0].tolist() == [0.02, 0.03, 0.04]
    with pytest.raises(ValueError, match="read-only"):
        small.rates[0, 0] = 0
    with pytest.raises(AttributeError):
        small.quote = "par"


def test_select_includes_both_ends(small):
    chosen = small.select(start="2025-01-31", end=datetime.date(2025, 2, 3), tenors=["2y"])
    assert chosen.rates.tolist() == [[0.032], [0.031]]
    assert len(small.select(end="2025-01")) == len(small.select(tenors=10)) == 2
    assert on(range(1, 9)).select(start="3", end=5).dates.tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "01/02/2025"}, "such as '2025-01-31'"),
        ({"start": "2025-13-01"}, "such as"),
        ({"end": 7}, "such as"),
        ({"end": pd.NaT}, "such as"),
        ({"start": "2026"}, "runs from 2025-01-30 to 2025-02-03"),
        ({"tenors": [3]}, "no tenor 3y, only 6m, 2y, 10y"),
    ],
)
def test_bad_selections(small, options, message):
    with pytest.raises(InputError, match=message):
        small.select(**options)


def test_curve_uses_the_rows_own_tenors(small):
    assert small.curve("2025-02-03").horizon == 2
    assert small.curve("2025-01-31").zero(10) == pytest.approx(0.042)
    with pytest.raises(InputError, match="the one before is 2025-01-31"):
        small.curve("2025-02-01")
    with pytest.raises(InputError, match=r"quote=.*--quote"):
        on([1]).curve()


def lacking(tenors, rows=1):
    source = synthetic_history(rows=20)
    rates = source.rates.copy()
    rates[-rows:, np.isin(source.tenors, tenors)] = NAN
    return History(source.dates, source.tenors, rates, quote="zero")


@pytest.mark.parametrize(
    ("tenors", "names"),
    [
        ([0.25, 0.5, 1, 2, 3, 4, 5], "3m, 6m, 1y, 2y, 3y, 4y, 5y"),
        ([0.25, 0.5], "3m, 6m"),
        ([3, 4, 5, 7], "3y, 4y, 5y, 7y"),
        ([15, 20, 25, 30], "15y, 20y, 25y, 30y"),
    ],
)
def test_a_last_row_that_lacks_much_warns(tenors, names):
    history = lacking(tenors)
    with pytest.warns(AccuracyWarning, match=f"2025-12-31, lacks {names}, which.*select.*--end"):
        curve = history.curve()
    assert curve.tenors.tolist() == history.curve("2025-12-31").tenors.tolist()
    assert len(history.select(end="2025-12-30").curve().tenors) == 13


@pytest.mark.parametrize(("tenors", "rows"), [([0.25], 1), ([4, 7], 1), ([30], 1), ([0.25, 0.5, 1, 2], 10)])
def test_a_small_or_old_gap_does_not_warn(tenors, rows):
    assert len(lacking(tenors, rows).curve().tenors) == 13 - len(tenors)


def test_spread_is_on_common_dates_and_tenors(small):
    spread = small - History(["2025-01-31", "2025-03-03"], [2, 5], [[0.03, 0.01], [0.02, 0.01]])
    assert (spread.tenors.tolist(), spread.quote) == ([2], None)
    assert spread.rates == pytest.approx(np.array([[0.002]]))
    with pytest.raises(InputError, match="no date and tenor"):
        small - on(["2025-01-31"])


def test_display(small):
    assert "zero rates (3 x 3) at 6m to 10y, from 2025-01-30 to 2025-02-03" in repr(small)
    assert "&lt;b&gt;one" in small._repr_html_()


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [("B", 252), ("D", 365), ("2B", 365.25 / 2.8), ("W-FRI", 52), ("BME", 12), ("QS", 4), ("20D", 365.25 / 20)],
)
def test_frequency_and_holes(frequency, expected):
    history = on(pd.date_range("2020-01-01", periods=60, freq=frequency).delete(slice(30, 35)))
    assert rows_per_year(history) == pytest.approx(expected, rel=1e-15)
    assert np.flatnonzero(~adjacent(history)).tolist() == [29]


def test_easter_is_no_hole():
    assert adjacent(on(["2025-04-15", "2025-04-16", "2025-04-17", "2025-04-22"])).all()


def test_mixed_frequency_keeps_the_commoner():
    history = on(pd.date_range("2020", periods=12, freq="MS").union(pd.bdate_range("2021", periods=30)))
    assert rows_per_year(history) == 252
    assert adjacent(history).tolist() == [False] * 12 + [True] * 29


def changes(moves):
    return np.diff(moves.rows, axis=0)[moves.follows[1:]]


WEEKDAYS, ALL_DAYS = pd.bdate_range("2000", "2020"), pd.date_range("2000", "2020")


def thinned(dates, share):
    return dates[np.random.default_rng(0).random(len(dates)) >= share]


@pytest.mark.parametrize(
    ("market", "dates"),
    [
        *((WEEKDAYS, thinned(WEEKDAYS, share)) for share in (0.1, 0.2, 0.3, 0.6)),
        (WEEKDAYS, WEEKDAYS[WEEKDAYS.day_of_week < 3]),
        (ALL_DAYS[ALL_DAYS.day_of_week < 6],) * 2,
        (ALL_DAYS, thinned(ALL_DAYS, 0.2)),
    ],
)
def test_volatility_does_not_depend_on_which_days_are_kept(market, dates):
    steps = np.random.default_rng(1).normal(0, 0.01 * np.sqrt(20 / len(market)), len(market))
    history = History(dates, [1], pd.Series(steps.cumsum(), market)[dates].to_frame(), quote="zero")
    moves = curve_moves(history, [1], quote="zero")
    squares = changes(moves) ** 2 * moves.rows_per_year
    assert squares.mean() == pytest.approx(0.01**2, abs=3 * squares.std() / np.sqrt(len(squares)))
    assert "daily" not in sampling(history).name
    assert f"observed {moves.rows_per_year:.4g} rows a year" in moves.notes[-1]


@pytest.mark.parametrize("rows", [5, 20, 60, 250, 2000])
@pytest.mark.slow
def test_holidays_leave_a_history_daily(rows):
    days = WEEKDAYS[~WEEKDAYS.isin(USFederalHolidayCalendar().holidays("2000", "2020"))]
    assert {sampling(on(days[start : start + rows]))[:2] for start in range(0, 500, 5)} == {("daily", 252)}


def test_moves_of_the_same_quote_are_the_historys_numbers():
    history = synthetic_history(rows=20)
    moves = curve_moves(history, history.tenors, quote="zero")
    assert np.array_equal(moves.rows, history.rates)
    assert moves.follows.tolist() == [False] + [True] * 19
    assert moves.observed.all()
    assert moves.notes == ()


@pytest.mark.parametrize("given", ["par", "zero", "forward"])
@pytest.mark.parametrize("wanted", ["zero", "forward"])
def test_moves_agree_with_each_days_curve(given, wanted):
    source = synthetic_history(rows=5)
    history = History(source.dates, source.tenors, source.rates, quote=given)
    tenors = [0.25, 0.7, 2, 12.5, 30]
    expected = [getattr(history.curve(date), wanted)(tenors) for date in history.dates]
    assert curve_moves(history, tenors, quote=wanted).rows == pytest.approx(np.array(expected), abs=1e-11)


def test_neither_an_arriving_tenor_nor_a_hole_is_a_move():
    rates = np.tile([0.01, 0.02, 0.05, 0.03, 0.06], (12, 1))
    rates[:3, 4] = rates[5, 2] = NAN
    rates[8:] += 0.01
    rates[11, 1:] = NAN
    dates = pd.bdate_range("2025-01-06", periods=8).union(pd.bdate_range("2025-03-03", periods=4))
    moves = curve_moves(History(dates, [1, 2, 5, 10, 15], rates, quote="par"), [1, 4, 15], quote="zero")
    assert changes(moves) == pytest.approx(np.zeros((9, 3)), abs=1e-12)
    assert (~moves.observed[moves.follows]).sum(axis=0).tolist() == [0, 0, 3]
    assert [note[:8] for note in moves.notes] == ["1 of 11 ", "1 of 11 ", "3 of 11 "]


def test_the_end_rates_change_carries_on():
    history = History([1, 2], [1, 2, 5], [[0.01, 0.02, 0.03], [0.011, 0.02, 0.033]], quote="zero")
    assert changes(curve_moves(history, [0.25, 30], quote="zero"))[0] == pytest.approx([0.001, 0.003])


def test_a_row_that_no_curve_fits_is_named():
    rates = [[0.01, 0.02], [0.01, 0.9], [0.01, 0.02]]
    history = History(pd.bdate_range("2025-01-06", periods=3), [10, 30], rates, quote="par")
    with pytest.raises(InputError, match="2025-01-07"):
        curve_moves(history, [10], quote="zero")


def test_synthetic_history_is_realistic():
    history = synthetic_history()
    volatility = np.diff(history.rates, axis=0).std(axis=0) * np.sqrt(252)
    assert volatility == pytest.approx(0.009, abs=0.0015)
    assert synthetic_history(seed=1, rows=20_000).rates.min() > 0


@pytest.mark.parametrize("days", [12, 19, 40])
def test_a_few_weeks_of_calendar_days(days):
    history = History(pd.date_range("2024-01-01", periods=days), [1], np.full((days, 1), 0.03))
    assert sampling(history).rows_per_year == 365


def test_long_yields_are_not_taken_for_discount_factors(data):
    archive = read_history(data / "treasury/yield-curve-rates-1990-2024.csv")
    history = archive.select(start="2008", end="2008", tenors=[20, 30])
    assert np.array_equal(read_history(history.to_frame()).rates, history.rates)
