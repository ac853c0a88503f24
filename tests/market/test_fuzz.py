"""Whatever a file holds, a reader gives a result or an hjmc.Error."""

import contextlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hjmc
from hjmc._market.moves import curve_moves
from hjmc._reading import parse_number, read_records
from hjmc._risk.ladder_file import read_ladder
from support.containers import DOCUMENTS, PACKED, ods, ods_content
from support.fuzz import edited, edits, quick

pytestmark = pytest.mark.filterwarnings("ignore::hjmc.AccuracyWarning")  # a result with a warning is a result

FIXTURES = Path(__file__).parent / "fixtures"
SAMPLES = [path.read_bytes() for path in sorted(FIXTURES.iterdir())]
SAMPLES += [b"Tenor,PV01\n1y,5\n2y,-6.5\n", b"type,tenor,rate\ncap,5y,4%\nfloor,1/2,0.03\n"]
VOCABULARY = """
    - % bp NA . 0 1 12 4.5 1,234 1e999 1e300 -99 999999 1y 6m 0y 1/0 Date tenor rate type pv01 Total months
    VALUE DGS10 2025-01-13 2025-01-14 1/2/25 13/1/25 0000-00-00 9999-12-31 Jan-25 45000 ² é
"""
WORDS = ["", *',;\t \n"\0', *VOCABULARY.split()]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "quote": st.sampled_from(["par", "zero", "forward"]),
        "unit": st.sampled_from(["percent", "decimal", "bp"]),
        "tenors": st.sampled_from([[0], [1], [1, 2], [0, 2, 10]]),
        "dayfirst": st.booleans(),
        "compounding": st.sampled_from(["annual", "continuous"]),
        "columns": st.sampled_from(["*", "*1*", "rate", {"*": "1y"}, {"1y": 2, "rate": None}, {"*10*": 10}]),
        "where": st.sampled_from([{"Date": "*"}, {"tenor": "1*"}, {"*": ""}]),
    },
)
EDITS = edits(WORDS)


def assert_survives(path, options):
    with contextlib.suppress(hjmc.Error):
        history = hjmc.read_history(path, **options)
        assert history.dates.is_monotonic_increasing
        assert np.nanmax(np.abs(history.rates)) <= 1
        assert np.isfinite(curve_moves(history, [0, 1, 7], quote="zero").rows).all()
    with contextlib.suppress(hjmc.Error):
        assert np.isfinite(read_ladder(path)).all()
    with contextlib.suppress(hjmc.Error):
        for record in read_records(path, columns={"type": ["date"], "rate": ["1y"]}, required="type").records:
            for method in record.number, record.rate, record.years:
                with contextlib.suppress(hjmc.Error):
                    assert np.isfinite(method("rate"))


@quick
@given(sample=st.sampled_from(SAMPLES), changes=EDITS, options=OPTIONS)
@pytest.mark.slow
def test_damaged_files(saved, sample, changes, options):
    assert_survives(saved(edited(sample, changes)), options)


@quick
@given(rows=st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=5), options=OPTIONS)
def test_arbitrary_tables(saved, rows, options):
    assert_survives(saved("\n".join(map(",".join, rows))), options)


@settings(quick, max_examples=50)
@given(part=st.sampled_from(["sheet5.xml", "workbook.xml", "styles.xml", "Strings.xml", ".rels"]), changes=EDITS)
@pytest.mark.slow
def test_damaged_workbooks(saved, part, changes):
    packed = io.BytesIO()
    with zipfile.ZipFile(FIXTURES / "england.xlsx") as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            target.writestr(name, edited(source.read(name), changes if name.endswith(part) else []))
    assert_survives(saved(packed.getvalue()), {})


MARKUP = edits(
    [*WORDS, *"{}[]<>&:", "null", "[]", "{}", '"a":[{"b":1}],', "<a/>", "<a>1</a>", 'x="1"', "NaN", "9" * 30]
)


@quick
@given(sample=st.sampled_from(list(DOCUMENTS.values())), changes=MARKUP)
@pytest.mark.slow
def test_damaged_documents(saved, sample, changes):
    assert_survives(saved(edited(sample, changes)), {})


@settings(quick, max_examples=quick.max_examples // 2)
@given(changes=MARKUP)
def test_damaged_open_documents(saved, changes):
    assert_survives(saved(ods(edited(ods_content(), changes))), {})


@quick
@given(
    sample=st.sampled_from(list(PACKED.values())),
    changes=st.lists(st.tuples(st.integers(0, 10_000), st.binary(min_size=1, max_size=4)), min_size=1, max_size=4),
)
@pytest.mark.slow
def test_overwritten_binary_files(saved, sample, changes):
    """In place, as a shift would spoil every offset at once."""
    assert_survives(saved(edited(sample, [(place, len(piece), piece) for place, piece in changes])), {})


KEYS = st.sampled_from(["date", "1y", "2y", "rate", "tenor", "columns", "data", "index", "2025-01-13", ""])
LEAVES = st.sampled_from([None, True, 4.25, 1e308, 10**30, "1y", "2025-01-13", "2025-01-14", ""])


@quick
@given(value=st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3)))
def test_arbitrary_json(saved, value):
    assert_survives(saved(json.dumps(value)), {})


@quick
@given(cents=st.integers(-(10**12), 10**12), marks=st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_amounts_read_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text).value(None) == pytest.approx(cents / 100, abs=0, rel=1e-15)
