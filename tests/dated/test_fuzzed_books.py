"""Damage anywhere in a book or a list of holdings, its headings included, gives finite values or an InputError."""

import contextlib
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hjmc
from support.dated import fixings, sloped
from support.fuzz import edited, edits, quick

MODEL = hjmc.HullWhite(sloped("2024-12-31"), 0.03, 0.01)
SOFR = hjmc.Index("SOFR", fixings=fixings("2023-01-01", "2024-12-30"))
FILES = [
    "As Of Date,CUSIP,Security Type,Maturity Date,Coupon (%),Par Value\n"
    "2024-12-31,'A1',Bills,2025-06-05,,2500000\n2024-12-31,'A2',NotesBonds,2030-02-15,4.125,1000000\n",
    "Holdings of 31/12/2024\n\nISIN;Description;Mat date;Cpn;Face amount\nX1;US Treasury;15.02.2030;4,125%;1.000,50\n",
    "Deal,Product,Index,Effective date,End date,Rate,Pay/Rec,Notional schedule,Day count,Pay delay,Spread\n"
    "S1,IRS,SOFR,2024-03-04,2026-03-04,4%,Pay,5000|2500,A360,2d,10bp\n",
    "type,tenor,strike,End date,Par value,Counterparty,Counterparty\nswap,5,4%,2030-01-15,1000,A,B\n",
]
WORDS = [*',;\n"%|-', "", "0", "1e308", "99999", "2025-02-30", "spot", "atm", "5y", "type", "tenor", "start", "cap"]


@pytest.mark.parametrize("text", FILES, ids=range(len(FILES)))
@pytest.mark.filterwarnings("ignore::hjmc.AccuracyWarning")
def test_the_undamaged_files_read(text):
    assert hjmc.read_portfolio(io.StringIO(text))


@pytest.mark.filterwarnings("ignore::hjmc.AccuracyWarning")
@quick
@given(st.sampled_from(FILES), edits(WORDS), st.sampled_from([None, SOFR]))
@pytest.mark.slow
def test_a_damaged_book_prices_or_is_refused(text, changes, index):
    with contextlib.suppress(hjmc.InputError):
        book = hjmc.read_portfolio(io.BytesIO(edited(text.encode(), changes)), index=index, skip_unpriceable=True)
        assert np.isfinite(hjmc.price(MODEL, book, method="auto", paths=32).value)


def test_a_bad_side_beside_an_end_date_is_named():
    with pytest.raises(hjmc.InputError, match="the side 'pya'"):
        hjmc.read_portfolio(io.StringIO("type,tenor,strike,side,End date\nswap,5,4%,pya,2030-01-15\n"))
