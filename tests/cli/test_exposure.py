import re
from pathlib import Path

import pandas as pd
import pytest

import hjmc

BOOK = """name,type,tenor,strike,notional,side,netting set
a,swap,4,3%,1000000,payer,=1+1<b>$x$
b,swap,2,2.8%,500000,receiver,=1+1<b>$x$
c,swap,3,3.1%,2000000,payer,Bolt
d,swap,3,3.1%,100,payer,
"""
QUICK = "exposure", "model.json", "--portfolio", "book.csv", "--paths", 1024
MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.03, date="2025-01-15"), 0.03, 0.01)


@pytest.fixture(autouse=True)
def files(folder):
    MODEL.save("model.json")
    Path("book.csv").write_text(BOOK)
    Path("cds.csv").write_text("tenor,spread (bp)\n1y,50\n5y,100\n")


def test_each_netting_set_has_the_librarys_figures(run_json):
    flags = "--spread", "cds.csv", "--own-spread", "60bp", "--threshold", 5000, "--margin-period", "20d", "--shares"
    found = run_json(*QUICK, *flags, "--recovery", "25%", "--times", "2025-07-15,2026-01-15")
    assert [one["name"] for one in found["netting_sets"]] == ["=1+1<b>$x$", "Bolt", "d (alone)"]
    terms = hjmc.Collateral(threshold=5000, margin_period=20 / 252)
    total = hjmc.exposure(MODEL, hjmc.read_portfolio("book.csv"), times=[181 / 365, 1], collateral=terms, paths=1024)
    expected, first = total.sets["=1+1<b>$x$"], found["netting_sets"][0]
    assert expected.value == pytest.approx(
        hjmc.closed_form(MODEL, hjmc.Swap(4, 0.03, notional=1e6))
        - hjmc.closed_form(MODEL, hjmc.Swap(2, 0.028, notional=5e5))
    )
    assert first["profile"]["positive"] == pytest.approx(expected.positive)
    assert first["profile"]["date"] == ["2025-07-15", "2026-01-15"]
    assert first["cva"] == pytest.approx(expected.cva({1: 0.005, 5: 0.01}, recovery=0.25))
    assert (first["dva"], first["eepe"]) == pytest.approx((expected.dva(0.006), expected.eepe))
    assert sum(first["cva_shares"].values()) == pytest.approx(first["cva"])


@pytest.mark.slow
def test_the_report_leads_with_the_picture_and_names_stay_text(run):
    result = run(*QUICK, "--spread", "1%", "--report", "page.html", "--out", "profile.csv")
    assert result.exit_code == 0, result.output
    page = Path("page.html").read_text()
    assert page.index("<img") < page.index("<table")
    assert "<b>" not in page
    assert re.search(r"Bolt .* ± ", result.stdout)
    assert set(pd.read_csv("profile.csv")["netting_set"]) == {"'=1+1<b>$x$", "Bolt", "d (alone)"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--shares"], "--shares needs --spread"),
        (["--netting-set", "Nut"], "no netting set 'Nut'.*Bolt"),
        (["--spread", "120"], "has no unit"),
        (["--spread", "missing.csv"], "missing.csv"),
        (["--spread", "cds.csv", "--out", "cds.csv"], "would be overwritten"),
        (["--margin-period", "10"], "is too long"),
        (["--level", "95"], "0.95, not 95"),
    ],
)
def test_bad_flags(run, flags, message):
    result = run(*QUICK, *flags)
    assert result.exit_code
    assert re.search(message, result.stderr)
