"""`columns=`, `where=` and `compounding=`, and the refusals and warnings that lead to them."""

import io
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from hjmc import AccuracyWarning, InputError, read_history

DATES = pd.bdate_range("2025-01-13", periods=12, name="date")
WALK = np.random.default_rng(0).normal(0, 0.02, (12, 3)).cumsum(axis=0)
US = pd.DataFrame(np.add([4.1, 4.2, 4.4], WALK), DATES, ["2y", "5y", "10y"]).round(3)
BOTH = pd.concat({"US": US, "CA": (US - 1).round(3)}, axis=1, names=["market", "tenor"])
PANEL = pd.concat({"US": US, "CA": BOTH["CA"]}, names=["market"]).reset_index()
LONG = PANEL.melt(["date", "market"], var_name="tenor", value_name="rate")
TICKERS = pd.DataFrame({"ticker": LONG.market + "#" + LONG.tenor.str[:-1], "date": LONG.date, "px": LONG.rate})
LABELS = {"US#2": "2y", "US#5": 5, "US#10": "10y"}


def side_by_side(*header):
    return "\n".join([*header, BOTH.to_csv(header=False)])


def csv(frame):
    return frame.to_csv(index=False)


def assert_us(history):
    assert (history.dates.tolist(), history.tenors.tolist()) == (DATES.tolist(), [2, 5, 10])
    assert history.rates == pytest.approx(US.to_numpy() / 100, abs=1e-15)


SEVERAL = {
    "prefixes": side_by_side("date,US_2Y,US_5Y,US_10Y,CA_2Y,CA_5Y,CA_10Y"),
    "suffixes": side_by_side("date,2y (US),5y (US),10y (US),2y (it's),5y (it's),10y (it's)"),
    "one name within the other": side_by_side("date,US 2Y,US 5Y,US 10Y,US AA 2Y,US AA 5Y,US AA 10Y"),
    "a row of markets": side_by_side(",US,US,US,CA,CA,CA", "date,2y,5y,10y,2y,5y,10y"),
    "merged cells": side_by_side("US and CA", ",US,,,CA,,", "date,2y,5y,10y,2y,5y,10y"),
    "over tickers": side_by_side(",US,US,US,CA,CA,CA", ",2,5,10,2,5,10", "date,A1,A2,A3,B1,B2,B3"),
    "a panel": csv(PANEL),
    "long": csv(LONG),
    "long, with other quotes": csv(LONG) + "2025-01-13,FX,,1.1\n",
    "long, by name": csv(TICKERS.assign(ticker=LONG.market + " " + LONG.tenor)),
    "bid and ask": csv(LONG[LONG.market == "US"].assign(ask_rate=9)),
}


@pytest.mark.parametrize("text", SEVERAL.values(), ids=SEVERAL)
def test_the_option_that_a_refusal_shows_works(saved, run_json, text):
    path = saved(text)
    with pytest.raises(InputError) as refusal:
        read_history(path)
    keyword, value, flags = re.search(r"as with (\w+)=(.*?) \((--.*)\)", str(refusal.value)).groups()
    assert_us(read_history(path, **{keyword: json.loads(value)}))
    bond = run_json("price", path, *shlex.split(flags), "--quote", "zero", "--zcb", 5, "--paths", 512)["trades"][0]
    assert bond["closed_form"] == pytest.approx(np.exp(-5 * US["5y"].iloc[-1] / 100))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (SEVERAL["prefixes"], {"columns": ["us_2y", "US_?Y", "US_10Y"]}),
        (SEVERAL["over tickers"], {"columns": {"A3": "10y", "A1": 2, "A2": "5y"}}),
        (SEVERAL["over tickers"], {"columns": "A?"}),
        (side_by_side("date,b,a,c,d,e,f"), {"columns": ["b", "a", "c"], "tenors": [2, 5, 10]}),
        (side_by_side("date,[2],5y,long,d,e,f"), {"columns": {"[2]": 2, "5y": None, "long": 10}}),
        (csv(TICKERS), {"columns": LABELS}),
        (csv(TICKERS.assign(volume=7)), {"columns": {**LABELS, "px": None}}),
        (csv(TICKERS.rename(columns={"ticker": "series", "px": "value"})), {"columns": LABELS}),
        (csv(LONG.assign(rating=1)), {"where": {"Market": "us", "rating": 1}}),
        (csv(LONG), {"where": {"market": "U*", "tenor": ["2y", "5y", "10y"]}}),
        (BOTH.T.to_csv(), {"where": {"market": "US"}}),
        (BOTH, {"columns": "US *"}),
        (LONG, {"where": {"market": "US"}}),
    ],
)
def test_other_ways_to_pick(text, options):
    assert_us(read_history(io.StringIO(text) if isinstance(text, str) else text, **options))


def test_a_picked_column_keeps_its_own_dates():
    text = "Date,A,Date,B\n2025-01-13,4.1,2025-01-14,4.2\n2025-01-14,4.15,2025-01-15,4.25\n"
    assert read_history(io.StringIO(text), columns={"B": "2y"}).dates.day.tolist() == [14, 15]


def test_columns_may_be_spread_over_files():
    files = [io.StringIO(US[[tenor]].add_prefix("Q").to_csv()) for tenor in US]
    assert_us(read_history(files, columns={f"Q{tenor}": tenor for tenor in US}))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (csv(TICKERS), {}, "'US#2', 'CA#2'.*--columns 'US#2=TENOR'"),
        (csv(TICKERS), {"columns": {**LABELS, "US#7": 7}}, "matches columns=.*'US#7'"),
        (SEVERAL["prefixes"], {"columns": "UK_*"}, r"'UK_\*': its headings are 'date', 'US_2Y'"),
        (csv(LONG), {"columns": "30y"}, "its series '2y', '5y', '10y'"),
        (csv(LONG), {"where": {"market": "UK"}}, "may pick 'US', 'CA'"),
        (csv(LONG), {"where": {"ccy": "US"}}, "no column 'ccy'.*'date', 'market', 'tenor', 'rate'"),
        (csv(LONG), {"where": "market=US"}, "must be a dict"),
        (csv(LONG), {"columns": []}, "from 1 to 600 names"),
        (csv(LONG), {"columns": {"rate": "long"}}, "not a tenor"),
        (US.to_csv(), {"compounding": "annual"}, "--quote"),
        (US.to_csv(), {"quote": "par", "compounding": "continuous"}, "compounding of par rates must be"),
    ],
)
def test_refusals_list_what_they_found(text, options, message):
    with pytest.raises(InputError, match=message):
        read_history(io.StringIO(text), **options)


@pytest.mark.parametrize("command", ["calibrate", "price", "simulate", "risk", "backtest"])
def test_every_command_that_reads_a_history_has_the_flags(run, command):
    assert {"--columns", "--where", "--compounding"} <= set(run(command, "--help").stdout.split())


def test_flags_label_series_in_json(tmp_path, run, run_json):
    path = tmp_path / "rates.json"
    TICKERS.to_json(path, orient="records", date_format="iso")
    flags = ["--columns", "US#2=2y,US#5=5", "--columns", "US#10=10y", "--quote", "zero", "--compounding", "annual"]
    bond = run_json("price", path, *flags, "--zcb", 5, "--paths", 512)["trades"][0]
    assert bond["closed_form"] == pytest.approx((1 + US["5y"].iloc[-1] / 100) ** -5)
    assert "HEADING=VALUE" in run("calibrate", path, "--where", "US").stderr
    assert "in place of TENOR" in run("calibrate", path, "--columns", "US#2=TENOR").stderr


def test_an_assumed_compounding_is_said_and_a_costly_one_warns():
    assert re.search(r"by assumption.* 10 bp.*--compounding", " ".join(read_history(US, quote="zero").notes))
    with pytest.warns(AccuracyWarning, match="continuous by assumption.* 10. bp"):
        read_history(US + 10, quote="zero")
    history = read_history(US + 10, quote="zero", compounding=1)
    assert history.curve().discount(5) == pytest.approx((1.1 + US["5y"].iloc[-1] / 100) ** -5)
    assert "assumption" not in " ".join(history.notes)


def test_compounding_overrules_the_table_and_says_so():
    history = read_history(io.StringIO("Zero rates, annual compounding\n" + US.to_csv()), compounding="simple")
    assert history.compounding == "simple"
    assert "though the table suggests annual" in " ".join(history.notes)


@pytest.mark.parametrize(
    "header",
    [
        "UK implied real spot curve\ndate,2y,5y,10y",
        "Break-even inflation\ndate,2y,5y,10y",
        "date,TIPS 2Y,TIPS 5Y,TIPS 10Y",
        "date,real_2y,real_5y,real_10y",
        "date,DFII5,DFII7,DFII10",
    ],
)
def test_real_rates_and_inflation_warn(header):
    with pytest.warns(AccuracyWarning, match="no curve for discounting"):
        history = read_history(io.StringIO(f"{header}\n{US.to_csv(header=False)}"))
    assert "real rates or inflation" in " ".join(history.notes)


def test_words_about_other_columns_do_not_warn():
    text = side_by_side("Real-time quotes", ",Nominal,Nominal,Nominal,Real,Real,Real", "date,2y,5y,10y,2y,5y,10y")
    assert_us(read_history(io.StringIO(text), columns="Nominal"))
    with pytest.warns(AccuracyWarning, match="real rates"):
        read_history(io.StringIO(text), columns="Real")


@pytest.mark.parametrize("shape", [lambda f: f, lambda f: f[["5y"]], lambda f: f.reset_index().melt("date")])
def test_zeros_on_holidays_are_missing(shape):
    frame = US.copy()
    frame.iloc[[0, 5, 6]] = 0
    history = read_history(shape(frame))
    assert history.dates.tolist() == DATES.delete([0, 5, 6]).tolist()
    assert "holidays: 2025-01-21, 2025-01-20, 2025-01-13" in " ".join(history.notes)


def test_zeros_amid_rates_near_zero_are_rates():
    frame = pd.DataFrame({"1m": [0.02, 0.01, 0, 0, 0.01, -0.01, 0, 0.03]}, DATES[:8])
    assert len(read_history(frame, unit="percent")) == 8
