"""A column of a book on dates is honoured, or stops its row, or is harmless, or is a warning."""

import html
import io
import warnings

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import hjmc
from hjmc._notes import split_notes
from hjmc._products.portfolio.columns import TERMS, lesser_column
from hjmc._products.portfolio.features import check_for
from hjmc._products.portfolio.harmless import is_harmless
from support.fuzz import quick

SOFR, ESTR, EURIBOR = map(hjmc.Index, ("SOFR", "ESTR", "EURIBOR6M"))
START, END = "2025-03-19", "2032-03-17"
SWAP = {"id": "a", "type": "swap", "notional": 1e7, "side": "pay", "start": START, "maturity": END, "rate (%)": 2.6}
OPTION = SWAP | {"type": "swaption", "start": "", "maturity": "", "expiry": "2027-01-05", "tenor": "5y"}
CAP = SWAP | {"type": "cap", "side": "buy"}
BOND = SWAP | {"type": "bond", "side": "buy", "start": ""}
IN_YEARS = {"id": "a", "type": "swaption", "expiry": 1, "tenor": 5, "strike": "4%"}
BERMUDAN = {
    "id": "a",
    "type": "bermudan",
    "side": "pay",
    "strike": "4%",
    "maturity": 4,
    "exercise dates": "1.0,2.0,3.0",
}


def text_of(*rows):
    return pd.DataFrame(rows).to_csv(index=False)


def read(*rows, index=SOFR, **options):
    return hjmc.read_portfolio(io.StringIO(text_of(*rows)), index=index, **options)


def loud(book):
    return split_notes(book.notes)[0]


def cases(*table):
    return pytest.mark.parametrize(("row", "heading", "plain", "other", "reason"), table, ids=lambda x: str(x)[:20])


@cases(
    (SWAP, "Float Rate", "SOFR", "3M Term SOFR", "Term SOFR"),
    (SWAP, "Floating leg", "USD-SOFR-COMPOUND", "Fed Funds", "Fed Funds"),
    (SWAP, "Floating rate", "SOFR", "TIIE", "TIIE"),
    (SWAP, "Benchmark", "SOFR", "SONIA", "GBP"),
    (SWAP, "index", "SOFR", "SOFR CMS", "SOFR CMS"),
    (SWAP, "Pay index", "Fixed", "USD-Federal Funds-H.15", "Federal Funds"),
    (SWAP, "Floating leg", "SOFR compounded in arrears", "Daily simple SOFR", "simple SOFR"),
    (SWAP | {"Receive index": "SOFR"}, "Pay index", "Fixed", "SOFR", "payer of fixed, but also pays a floating"),
    (SWAP, "Receive index", "SOFR", "Fixed", "payer of fixed, but also receives a fixed"),
    (SWAP, "Fixed/Float", "Pay fixed", "Pay float", "payer of fixed, but also pays a floating"),
    (SWAP, "Spread schedule", "0", "2.6", "steps"),
    (OPTION, "Underlying", "SOFR", "10y CMS", "constant-maturity"),
    (SWAP | {"index": "SOFR"}, "Reference rate", "SOFR", "TSFR3M", "TSFR3M"),
    (SWAP, "type", "OIS", "Term SOFR 3M", "term rate"),
    (SWAP, "type", "IRS", "SOFR CMS", "constant-maturity"),
    (SWAP, "type", "IRS", "Float/float swap", "two floating legs"),
    (SWAP, "Deal type", "Vanilla", "CMS", "constant-maturity"),
    (SWAP, "SubType", "Fixed/Float", "Basis", "two floating legs"),
    (SWAP, "Structure", "Plain vanilla", "Cancellable", "called"),
    (SWAP, "CMS tenor", "None", "10Y", "constant-maturity"),
    (SWAP, "Rate schedule", "2.6|2.6", "2.6|2.8|3.0", "steps"),
    (SWAP, "Step-up (bp)", "0", "25", "steps"),
    (SWAP, "rate (%)", "2.6", "2.6|2.8", "steps"),
    (SWAP, "Upfront fee (USD)", "0.00", "125,000", "fee"),
    (SWAP, "FeeAmount", "0", "-5000", "fee"),
    (SWAP, "Roll convention", "Standard", "IMM", "IMM"),
    (SWAP, "IMM", "N", "Y", "IMM"),
    (SWAP, "Averaging", "No", "Yes", "does not compound"),
    (SWAP, "Compounding", "Compounded", "Simple average", "averages"),
    (SWAP, "Reset type", "In arrears", "In advance", "in advance"),
    (SWAP, "Leg", "Both", "Float", "one leg"),
    (SWAP, "Notional exchange", "None", "Final", "exchanges"),
    (SWAP, "Receive currency", "USD", "EUR", "second currency"),
    (SWAP, "Float notional", "10000000", "5000000", "different notionals"),
    (SWAP, "Notional step", "0", "1000000", "amortises"),
    (SWAP, "Break date", "", "2030-03-19", "ended early"),
    (SWAP, "Leverage", "1", "2", "gearing"),
    (SWAP, "Zero coupon", "FALSE", "TRUE", "zero-coupon"),
    (SWAP, "Exercise style", "None", "Bermudan", "option"),
    (SWAP | {"Callable": "No"}, "Cancellable", "No", "Yes", "called"),
    (SWAP | {"Status": "Booked"}, "State", "Live", "Cancelled", "Cancelled"),
    (OPTION, "Settlement", "Physical", "Cash", "settled in cash"),
    (OPTION, "settlement_method", "Cleared physical", "CollateralizedCashPrice", "settled in cash"),
    (OPTION, "Cash settled", "No", "Yes", "settled in cash"),
    (CAP, "Knock-out level", "", "6%", "barrier"),
    (BOND, "Coupon type", "Fixed", "Step-up", "steps"),
    (BOND, "Coupon schedule", "", "2.6|3", "steps"),
    (BOND, "Notional schedule", "", "100|50", "amortises"),
    (BOND, "index", "", "USD LIBOR 3M", "floating-rate note"),
    (BOND, "Call price", "", "101", "called"),
)
def test_a_column_that_changes_a_trade_stops_its_row_alone(row, heading, plain, other, reason):
    book = read(row | {heading: plain}, row | {"id": "b", heading: other}, skip_unpriceable=True)
    assert book == read(row)
    assert reason in book.skipped["b"]
    with pytest.raises(hjmc.InputError, match=reason):
        read(row | {heading: plain}, row | {"id": "b", heading: other})


def test_euribor_in_arrears():
    assert read(SWAP | {"In arrears": "No"}, index=EURIBOR) == read(SWAP, index=EURIBOR)
    with pytest.raises(hjmc.InputError, match="in arrears"):
        read(SWAP | {"In arrears": "Yes"}, index=EURIBOR)
    with pytest.raises(hjmc.InputError, match="in arrears"):
        read(SWAP | {"Float rate": "Euribor 6M in arrears"}, index=EURIBOR)


@pytest.mark.parametrize(
    ("cells", "index", "terms"),
    [
        ({"Float Rate": "6M Euribor"}, EURIBOR, {}),
        ({"Roll convention": "Following"}, ESTR, {"roll": "following"}),
        ({"Calendar": "NYC, LON"}, ESTR, {"calendar": "New York+London"}),
        ({"Settlement": "Cash"}, ESTR, {}),
    ],
)
def test_a_column_that_is_honoured(cells, index, terms):
    assert read(SWAP | cells, index=[ESTR, EURIBOR]) == {"a": index.swap(START, END, 0.026, notional=1e7, **terms)}


def test_a_floating_legs_heading_is_not_the_fixed_legs():
    with pytest.raises(hjmc.InputError, match="Head it floating_day_count"):
        read(SWAP | {"Day count (float)": "ACT/365"})


def test_an_ois_is_on_the_overnight_rate():
    estr = hjmc.Index("ESTR", payment_lag=0)
    book = read(SWAP | {"type": "OIS"}, SWAP | {"id": "b"}, index=[EURIBOR, estr])
    assert book == {name: i.swap(START, END, 0.026, notional=1e7) for name, i in [("a", estr), ("b", EURIBOR)]}
    assert "on ESTR and not on EURIBOR6M" in loud(book)[0]
    for cells in {"type": "OIS", "index": "EURIBOR6M"}, {"Subtype": "OIS"}:
        with pytest.raises(hjmc.InputError, match="is an OIS"):
            read(SWAP | cells, index=EURIBOR)


@pytest.mark.parametrize("floating", [{"rate (%)": 0}, {"rate (%)": ""}, {"rate (%)": 4.3, "Leg": 2}])
def test_both_legs_of_a_swap_are_left_out(floating):
    fixed = SWAP | ({"Leg": 1} if "Leg" in floating else {})
    book = read(fixed, SWAP | {"side": "rec"} | floating, SWAP | {"id": "b"}, skip_unpriceable=True)
    assert list(book) == ["b"]
    assert ["one leg" in reason for reason in book.skipped.values()] == [True, True]


def test_what_may_be_legs_or_is_named_as_another_trade_is_a_loud_note():
    assert "not as legs: 'a'" in loud(read(SWAP, SWAP | {"side": "rec", "rate (%)": 4.3}))[0]
    assert "CMS" in loud(read(SWAP | {"id": "10y CMS"}))[0]


def test_harmless_columns_are_a_routine_note():
    book = read(SWAP | {"Trader": "Jo", "Desk ID": 7, "Comment": "hedges the CMS", "MTM (USD)": 5, "End date": END})
    assert (book, loud(book)) == (read(SWAP), [])
    assert any(note.endswith("Trader, Desk ID, Comment, MTM (USD), End date.") for note in book.notes)


def test_so_are_the_row_numbers_that_pandas_saves():
    assert hjmc.read_portfolio(io.StringIO(pd.DataFrame([SWAP]).to_csv()), index=SOFR) == read(SWAP)


@pytest.mark.parametrize(
    ("row", "heading", "cell"),
    [
        (SWAP, "Wrinkle", "B7"),
        (SWAP, "Client", "Alder"),
        (SWAP, "Ref", "SOFR-001"),
        (SWAP, "Workflow step", "Approved"),
        (SWAP, "Accrual method", "Simple"),
        (SWAP, "Status", "Novated"),
        (OPTION, "Underlying", "5y SOFR swap"),
        (BOND, "Coupon type", "PIK"),
        (SWAP, "Float rate", "4.31"),
        (SWAP, "End date", "2033-03-17"),
        (SWAP, "Current notional", "5000000"),
        (SWAP, "Description", "5y vs term SOFR"),
        (SWAP, "First coupon date", "2025-09-17"),
        (SWAP, "Expiry", "2026-03-17"),
        (SWAP, "Tenor", "3M"),
        (OPTION, "Settlement", "Elective"),
        (OPTION, "Premium", "250000"),
        (BOND, "Pay delay", "14"),
    ],
)
def test_any_other_is_a_warning_until_it_is_listed(row, heading, cell):
    with pytest.warns(hjmc.AccuracyWarning, match=rf"'{heading}' \('{cell}'\).*ignore=\['{heading}'\]") as warned:
        book = read(row | {heading: cell})
    assert [warning.filename for warning in warned] == [__file__]
    assert book == read(row) == read(row | {heading: cell}, ignore=[heading.upper()])
    assert loud(book) == [f"{warned[0].message}."]


def test_columns_that_share_a_heading_or_have_none_are_all_shown():
    header, row = map(str.__add__, text_of(SWAP).splitlines(), (",X,X,", ",p,q,r"))
    with pytest.warns(hjmc.AccuracyWarning, match=r"'X' \('p', 'q'\), 'column 10' \('r'\)"):
        hjmc.read_portfolio(io.StringIO(f"{header}\n{row}"), index=SOFR)
    assert hjmc.read_portfolio(io.StringIO(f"{header}\n{row}"), index=SOFR, ignore=["X", "column 10"]) == read(SWAP)


def test_any_column_can_be_ignored():
    cells = {"Fee": 100, "Status": "Terminated", "Float leg basis": "?", "Rate": "n"}
    assert read(SWAP | cells, ignore=list(cells)) == read(SWAP | {"Fee": 100}, ignore="fee") == read(SWAP)
    assert read(SWAP, ignore=["not in today's file"]) == read(SWAP)
    with pytest.raises(hjmc.InputError, match="list of headings"):
        read(SWAP, ignore=[3])


def test_a_column_of_skipped_rows_alone_is_no_warning():
    assert list(read(SWAP, SWAP | {"id": "b", "type": "FRA", "Wrinkle": 1}, skip_unpriceable=True)) == ["a"]


def test_a_book_in_years_keeps_its_values_and_says_what_it_passed_over():
    book = read(IN_YEARS | {"Settlement": "Cash", "Wrinkle": 1}, index=None)
    assert book == {"a": hjmc.Swaption(1, 5, 0.04)}
    assert loud(book) == ["Priced as plain, in years, though it is settled in cash (see 'Settlement'): row 2."]


def test_the_terminal_and_the_pages_show_the_warning_as_text(run, folder):
    (folder / "book.csv").write_text(text_of(SWAP | {"start": "2026-03-19", "<b>X</b>": "<script>\x1b[2J"}))
    command = "price", "history.csv", "--index", "SOFR", "--portfolio", "book.csv", "--method", "auto"
    said = r"'<b>X</b>' ('<script>\x1b[2J')"
    result = run(*command, "--report", "command.html")
    assert (result.exit_code, result.output.count(said)) == (0, 1)
    assert "--portfolio-ignore" in result.stderr
    assert said not in run(*command, "--portfolio-ignore", "<b>X</b>").output
    with pytest.warns(hjmc.AccuracyWarning):
        book = hjmc.read_portfolio("book.csv", index=SOFR)
    model = hjmc.HullWhite(hjmc.Curve.flat(0.03, date="2025-12-31"), 0.03, 0.01)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hjmc.AccuracyWarning)  # of so few paths
        hjmc.report(model, book, paths=512).save("python.html")
    for name in "command.html", "python.html":
        page = (folder / name).read_text(encoding="utf-8")
        assert said in html.unescape(page.partition("<details>")[0])
        assert "<script" not in page
        assert "<b>" not in page


_WORDS = ["leg", "rate", "swap", "float", "fixed", "cash", "type", "date", "flag", "alt", "code", "basis", "term", "2"]
_CELLS = st.sampled_from(["0", "1", "None", "Y", "Cash", "CMS", "2026-01-05", "01/02/2026", "1,5", "4%", "Total", "é"])


@quick
@given(
    heading=st.lists(st.sampled_from(_WORDS) | st.text("abcxyzÄ<&'%", min_size=1, max_size=8), min_size=1, max_size=3),
    cells=st.lists(_CELLS | st.from_regex(r"[!-~]{1,12}", fullmatch=True), min_size=4, max_size=4),
    place=st.integers(0, 9),
)
def test_an_invented_column_is_named_in_a_warning_or_refused(heading, cells, place):
    heading = " ".join(heading)
    frame = pd.DataFrame([row | {"id": name} for name, row in zip("abcd", (SWAP, OPTION, CAP, BOND), strict=True)])
    frame["side"] = ["pay", "pay", "", ""]
    plain = hjmc.read_portfolio(frame, index=SOFR)
    assume(not (heading in TERMS or lesser_column(heading) or check_for(heading) or is_harmless(heading, netted=False)))
    frame.insert(place, heading, cells, allow_duplicates=True)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            book = hjmc.read_portfolio(io.StringIO(frame.to_csv(index=False)), index=SOFR)
        except hjmc.InputError:
            return
    assert book == plain
    assert [warning.category for warning in warned] == [hjmc.AccuracyWarning]
    assert f"{heading!r} ({cells[0]!r}" in str(warned[0].message)


def test_a_bermudan_by_its_exercise_times():
    assert read(BERMUDAN, index=None) == {"a": hjmc.BermudanSwaption(1, 3, 0.04)}
    assert read(BERMUDAN | {"index": "SOFR"}) == {"a": SOFR.swaption("1y", "3y", 0.04, bermudan=True)}
    dates = {"maturity": "2030-03-18", "exercise dates": "2027-03-16,2028-03-16"}
    assert read(BERMUDAN | dates) == {"a": SOFR.swaption("2027-03-16", "2030-03-18", 0.04, bermudan=["2028-03-16"])}
    for times in "1,3", "1,2", "1,1.5,2":
        with pytest.raises(hjmc.InputError, match="not the start of every fixed period"):
            read(BERMUDAN | {"exercise dates": times}, index=None)


def two(heading, first, second, **more):
    return read(SWAP | {heading: first} | more, SWAP | {"id": "b", heading: second} | more)


@pytest.mark.parametrize(("heading", "more"), [("Counterparty name", {}), ("Counterparty", {"Netting set": ""})])
def test_netting_sets_come_from_the_best_column_that_is_filled_in(heading, more):
    book = two(heading, "Alder", "Birch", **more)
    assert book.netting_sets == book.copy().netting_sets == {"a": "Alder", "b": "Birch"}


def test_spellings_of_one_counterparty():
    assert two("Cpty", "Alder Bank", "Alder\xa0 Bank").netting_sets == {"a": "Alder Bank", "b": "Alder Bank"}
    assert "differ only in case" in loud(two("Cpty", "Alder", "ALDER"))[0]


def test_trades_whose_netting_set_is_a_spreadsheet_error_net_with_nothing():
    with pytest.warns(hjmc.AccuracyWarning, match="'Cpty' cannot be read in row 2, row 3"):
        assert len(set(two("Cpty", "#N/A", "#N/A").netting_sets.values())) == 2


def test_one_netting_set_of_two_counterparties_is_a_warning():
    with pytest.warns(hjmc.AccuracyWarning, match="'ISDA' has 'Alder', 'Birch'"):
        two("Counterparty", "Alder", "Birch", Netting="ISDA")


def test_a_repeated_column_of_counterparties_keeps_them_apart():
    book = hjmc.read_portfolio(io.StringIO("id,type,maturity,Cpty,Cpty\na,zcb,5,1,Alder\nb,zcb,5,2,Birch\n"))
    assert book.netting_sets == {"a": "1 / Alder", "b": "2 / Birch"}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("row-a-leg", "2 of 2 rows(?s:.*)one leg of a swap"),
        ("stepped-rate", "rate that steps.*'Rate schedule'"),
        ("trades-on-other-rates", "'3M Term SOFR'(?s:.*)'Fed Funds'"),
        ("cash-settled", "settled in cash"),
    ],
)
@pytest.mark.parametrize("has_index", [True, False])
def test_desks_trades_that_we_lack_are_refused_by_name(data, name, cause, has_index):
    index = EURIBOR if name in ("row-a-leg", "stepped-rate") else SOFR
    with pytest.raises(hjmc.InputError, match=cause):
        hjmc.read_portfolio(data / f"slips/{name}.csv", index=index if has_index else None)


@pytest.mark.parametrize("is_invented", [True, False])
def test_an_ois_in_a_euribor_book_has_quantlibs_value(request, is_invented):
    text = io.StringIO(text_of(SWAP | {"type": "OIS"}))
    source = text if is_invented else request.getfixturevalue("data") / "slips/ois-in-a-euribor-book.csv"
    euribor = hjmc.Index("EURIBOR6M", curve=hjmc.Curve.flat(0.025, date="2025-03-12"))
    model = hjmc.HullWhite(hjmc.Curve.flat(0.022, date="2025-03-12"), 0.03, 0.01)
    assert hjmc.closed_form(model, hjmc.read_portfolio(source, index=euribor)["a"]) == pytest.approx(-264_058, abs=1)


def test_so_has_one_with_the_fixed_leg_of_a_euribor_swap():
    book = read(SWAP | {"type": "OIS", "Fixed day count": "30/360", "Pay delay": 0}, index=EURIBOR)
    model = hjmc.HullWhite(hjmc.Curve.flat(0.022, date="2025-03-12"), 0.03, 0.01)
    assert hjmc.closed_form(model, book["a"]) == pytest.approx(-239_622, abs=1)


def test_a_desks_bermudan_in_years(data):
    path = data / "slips/bermudan-in-years.csv"
    assert hjmc.read_portfolio(path) == {"B1": hjmc.BermudanSwaption(1, 3, 0.035, notional=5e6)}
    terms = {"calendar": "New York", "day_count": "30/360", "floating_frequency": 4, "notional": 5e6}
    assert hjmc.read_portfolio(path, index=SOFR) == {"B1": SOFR.swaption("1y", "3y", 0.035, bermudan=True, **terms)}


@pytest.mark.parametrize(
    ("name", "count"),
    [("soma-2022-02-16.csv", 368), ("vanguard-vgit-2023-10-31.xlsx", 106), ("treasury-quotes-2024-12-31.xlsx", 397)],
)
def test_published_books_read_with_no_warning(data, name, count):
    sheet = "quotes" if "quotes" in name else None
    assert len(hjmc.read_portfolio(data / "desk/books" / name, sheet=sheet, skip_unpriceable=True)) == count


def test_a_legs_notional_may_repeat_a_negative_one():
    sold = CAP | {"side": "", "notional": -1e6}
    assert read(sold | {"Float notional": -1e6}) == read(sold)
