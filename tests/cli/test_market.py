"""The commands on today's market: a date, swap rates, fixings and a book on dates."""

from pathlib import Path

import pandas as pd
import pytest

import hjmc
from support.dated import QUOTES, fixings

pytestmark = pytest.mark.slow

TODAY = "2025-12-31"
MARKET = f"--date {TODAY} --index SOFR --curve quotes.csv --fixings fixings.csv".split()
EURO = f"--date {TODAY} --index EURIBOR6M --curve quotes.csv --projection euribor.csv --fixings fixings.csv".split()
EURIBOR = {"1y": 0.042, "5y": 0.0405, "12y": 0.043}
BOOK = """\
name,type,notional,side,start,maturity,strike
swap,swap,50000000,pay,2023-03-15,2033-03-15,3.45%
note,note,5000000,,,2030-02-28,4%
old,swap,1000000,rec,2020-03-16,2025-03-16,1%
"""


@pytest.fixture(autouse=True)
def files(folder):
    Path("book.csv").write_text(BOOK)
    for name, rates in ("quotes.csv", QUOTES), ("euribor.csv", EURIBOR), ("fixings.csv", fixings("2025-01-01", TODAY)):
        lines = [f"{label},{100 * rate:.4f}%" for label, rate in rates.items()]
        Path(name).write_text("\n".join([f"{'date' if 'fix' in name else 'tenor'},rate", *lines]))


def curve(index="SOFR"):
    return hjmc.Curve.from_swaps(TODAY, "quotes.csv", index=index)


def book(index="SOFR", **terms):
    return hjmc.read_portfolio("book.csv", index=hjmc.Index(index, fixings="fixings.csv", **terms))


def values(printed):
    return [trade["value"] for trade in printed["trades"]]


def test_swaps_and_bonds_need_no_history(run, run_json):
    printed = run_json("price", *MARKET, "--portfolio", "book.csv")
    assert values(printed) == hjmc.price(hjmc.HullWhite(curve(), 0.1, 0.02), book(), method="auto").values.tolist()
    assert (printed["date"], printed["paths"], printed["trades"][0]["end"]) == (TODAY, 0, "2033-03-15")
    assert printed["trades"][1]["accrued"] == pytest.approx(1e5 * 122 / 181)
    shown = run("price", *MARKET, "--portfolio", "book.csv").stdout
    assert all(words in shown for words in (TODAY, "2033-03-15", "67,403.31", "made its last payment on 2025-03-19"))


def test_a_swap_at_its_quote_is_worth_nothing(run_json):
    unfixed = EURO[:-2]  # today's fixing would settle the first coupon
    assert run_json("price", *MARKET, "--swap", 10, QUOTES["10y"])["value"] == pytest.approx(0, abs=1e-11)
    assert run_json("price", *unfixed, "--swap", 5, EURIBOR["5y"])["value"] == pytest.approx(0, abs=1e-11)


def test_a_history_gives_the_volatility_and_quotes_the_curve(run_json):
    trades = ["--swaption", 2, 5, "4%", "--method", "auto"]
    model = hjmc.HJM.calibrate(hjmc.read_history("history.csv"), curve=curve())
    price = hjmc.closed_form(model, hjmc.Index("SOFR").swaption("2y", "5y", 0.04))
    assert run_json("calibrate", "history.csv", *MARKET, "--out", "model.json")["date"] == TODAY
    assert run_json("price", "model.json", *trades)["value"] == price
    run_json("calibrate", "history.csv", "--out", "plain.json")
    assert run_json("price", "plain.json", *MARKET, *trades)["value"] == price


def test_the_date_picks_a_historys_curve_and_ends_its_fit(run_json):
    history = hjmc.read_history("history.csv").select(end="2025-06-30")
    printed = run_json("price", "history.csv", "--date", "2025-06-30", "--cap", 5, "4%", "--method", "auto")
    assert printed["value"] == hjmc.closed_form(hjmc.HJM.calibrate(history), hjmc.Cap(5, 0.04))


@pytest.mark.parametrize("flags", [[], ["--quote", "swap"]])
def test_a_history_of_swap_rates(run_json, flags):
    pd.DataFrame([QUOTES] * 2, pd.Index(["2025-12-30", TODAY], name="date")).mul(100).to_csv("swaps.csv")
    printed = run_json("price", "swaps.csv", *flags, "--index", "SOFR", "--hull-white", 0, 0, "--swap", 7, QUOTES["7y"])
    assert printed["trades"][0]["closed_form"] == pytest.approx(0, abs=1e-11)


def test_the_ladder_is_by_the_quotes_of_both_curves(run_json):
    estr = curve("ESTR")
    projection = hjmc.Curve.from_swaps(TODAY, "euribor.csv", index="EURIBOR6M", discount=estr)
    Path("book.csv").write_text(BOOK.replace("note,note,5000000,,,2030-02-28,4%\n", ""))
    ladder = hjmc.delta_ladder(hjmc.HullWhite(estr, 0.03, 0.01), book("EURIBOR6M", curve=projection), paths=512)
    alone = run_json("risk", *EURO, "--portfolio", "book.csv", "--paths", 512)
    assert {(row["curve"], row["tenor"]): row["pv01"] for row in alone["by_quote"]} == pytest.approx(
        ladder.to_dict(), abs=4 * ladder.stderrs.max() + 1e-4
    )
    whole = run_json("risk", "history.csv", *EURO, "--portfolio", "book.csv", "--paths", 512, "--out", "ladder.csv")
    assert sum(whole["ladder"]) == pytest.approx(sum(row["pv01"] for row in whole["by_quote"]))
    again = run_json("risk", "history.csv", "--ladder", "ladder.csv")
    assert again["value_at_risk"] == pytest.approx(whole["value_at_risk"])


def test_short_quotes_are_named_in_days_and_weeks(run):
    Path("quotes.csv").write_text("tenor,rate\n1d,4%\n1w,4%\n1y,4%\n")
    for line in ["calibrate"], ["risk", "--zcb", 1, "--paths", 32]:
        assert {"1d", "1w", "1y"} <= set(run(*line, *MARKET).stdout.split())


def test_calibrate_shows_a_curve_and_simulate_starts_from_it(run_json):
    node = run_json("calibrate", *MARKET)["curves"]["Discount"][3]
    assert (node["date"], node["discount"]) == ("2027-01-07", curve().discount("2027-01-07"))
    flags = ["--hull-white", 0.03, "100bp", "--times", "0,1", "--curve-tenors", 5, "--paths", 32, "-o", "paths.csv"]
    assert run_json("simulate", *MARKET, *flags)["date"] == TODAY
    assert pd.read_csv("paths.csv").filter(like="bond").iloc[0, 0] == pytest.approx(curve().discount(5))


def test_skipped_rows_are_listed_as_text(run, run_json):
    Path("book.csv").write_text(BOOK + "<b>x</b>,TIPS,100,,,2030-01-15,1%\n")
    assert "--skip-unpriceable" in run("price", *MARKET, "--portfolio", "book.csv").stderr
    printed = run_json("price", *MARKET, "--portfolio", "book.csv", "--skip-unpriceable", "--report", "page.html")
    assert printed["skipped"] == {"<b>x</b>": "is linked to inflation"}
    page = Path("page.html").read_text()
    assert ("&lt;b&gt;x" in page, "<b>" in page, "2033-03-15" in page) == (True, False, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("price --zcb 5", "give FILE"),
        ("backtest --split 2024-12-31", "give FILE"),
        ("price --curve quotes.csv --index SOFR --zcb 5", "--date"),
        ("price --curve quotes.csv --index LIBOR --zcb 5", "SOFR"),
        ("price MARKET --date 01/02/2025 --zcb 5", "must be a date"),
        ("price MARKET --cap 5 4%", "is an option, needs a volatility"),
        ("price MARKET --zcb 5 --factors 2", "--factors applies to a history"),
        ("price MARKET --zcb 5 --fixings SOFR=fixings.csv", "twice"),
        ("price MARKET --zcb 5 --report quotes.csv", "is an input"),
        ("price MARKET --zcb 5 --curve bare.csv", "(--curve-unit)"),
        ("price MARKET --portfolio unclear.csv", "(--portfolio-dayfirst, --portfolio-monthfirst)"),
        (f"price --date {TODAY} --index SOFR --curve quotes.csv --portfolio book.csv", "no SOFR fixing for 2025-03-17"),
        ("price history.csv --fixings fixings.csv --zcb 5", "--index"),
        ("price history.csv --date 2025-06-29 --zcb 5", "the one before is 2025-06-27"),
        ("price history.csv --hull-white 0.03 1% --factors 2 --zcb 5", "--hull-white gives"),
        ("price model.json --date 2025-06-30 --zcb 5", "--curve"),
        ("simulate MARKET --times 1 --out paths.csv", "needs a volatility"),
        ("calibrate MARKET --out other.json", "needs a volatility"),
        ("risk MARKET --zcb 5 --hedge 10 -1", "--hedge needs a history"),
    ],
)
def test_refusals(run, line, message):
    hjmc.HullWhite(curve(), 0.03, 0.01).save("model.json")
    Path("bare.csv").write_text("tenor,rate\n1y,0.4\n5y,0.6\n")
    Path("unclear.csv").write_text("type,maturity\nbill,01/02/2026\n")
    result = run(*line.replace("MARKET", " ".join(MARKET)).split())
    assert result.exit_code != 0
    assert message in result.stderr


def on_treasuries(run_json, data, name, date, *flags):
    history = [data / "treasury/yield-curve-rates-1990-2024.csv", "--start", date[:4], "--date", date]
    return run_json("price", *history, "--portfolio", data / "desk/books" / name, "--method", "auto", *flags)


def test_the_feds_holdings(run_json, data):
    printed = on_treasuries(run_json, data, "soma-2022-02-16.csv", "2022-02-16", "--skip-unpriceable")
    held = pd.read_csv(data / "desk/books/soma-2022-02-16.csv")
    held = held[held["Security Type"].isin(["Bills", "NotesBonds", "Agency Debts"])]
    assert (len(printed["trades"]), len(printed["skipped"])) == (len(held), 708)
    per_par = values(printed) / held["Par Value"]
    assert (
        per_par[held["Security Type"] == "Bills"].between(0.98, 1.00001).all()
    )  # the spline dips below 0 under a 1m of 3 bp
    assert per_par.between(0.7, 1.6).all()


def test_vanguards_holdings_are_near_its_own_market_values(run_json, data):
    printed = on_treasuries(run_json, data, "vanguard-vgit-2023-10-31.xlsx", "2023-10-31")
    marks = pd.read_excel(data / "desk/books/vanguard-vgit-2023-10-31.xlsx", engine="openpyxl")["marketValue"]
    clean = pd.Series([trade["value"] - trade["accrued"] for trade in printed["trades"]])
    gaps = clean / marks - 1
    assert gaps[0] > 0.1  # the file values this 4.625% seven-year note at 88.9, a yield of 6.7%
    assert gaps[1:].abs().max() < 0.01  # 20 bp of yield at five years
    assert clean[1:].sum() == pytest.approx(marks[1:].sum(), rel=0.003)
