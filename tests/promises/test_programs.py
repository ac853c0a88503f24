"""A program written for release 0.1 keeps working. release_0_1/ holds what it had and gave, and never changes."""

import contextlib
import inspect
import json
import pkgutil
import re
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

import hjmc
from support.released import key_paths
from support.samples import run_samples

RELEASED = Path(__file__).with_name("release_0_1")
# test_surface.py holds this file to the code.
TODAY = (Path(__file__).parents[1] / "project" / "surface.txt").read_text().splitlines()
PINNED = (RELEASED / "surface.txt").read_text().splitlines()
# docs/upgrading.md gives the first two. The last is None, which is cubic as before unless the history has an index.
CHANGED_DEFAULTS = {("hjmc.HJM.calibrate", "fit"), ("hjmc.backtest", "fit"), ("hjmc.History.curve", "interpolation")}


def frozen(name):
    cases = json.loads((RELEASED / name).read_text())
    return pytest.mark.parametrize("case", cases.values(), ids=cases)


def warns(message):
    return pytest.warns(hjmc.AccuracyWarning, match=message) if message else contextlib.nullcontext()


def signatures(lines):
    calls = (re.fullmatch(r"([\w.]+)\((.*)\)", line) for line in lines)
    return {call[1]: inspect.signature(eval(f"lambda {call[2]}: None")).parameters for call in calls if call}


def test_every_name_is_still_there():
    names = {re.match(r"[\w.]+", line)[0] for line in PINNED if line.startswith("hjmc.")}
    assert len(names) > 200
    assert names - {re.match(r"[\w.]+", line)[0] for line in TODAY} == set()
    attributes = {line for line in PINNED if re.fullmatch(r"[\w.]+", line)}
    assert attributes & signatures(TODAY).keys() == set()


def test_every_call_still_binds_as_it_did():
    today, changed = signatures(TODAY), set()
    for path, before in signatures(PINNED).items():
        now = today[path]
        for place, (name, old) in enumerate(before.items()):
            assert name in now, (path, name)
            if old.kind is old.KEYWORD_ONLY:
                assert now[name].kind in (old.KEYWORD_ONLY, old.POSITIONAL_OR_KEYWORD), (path, name)
            else:
                assert (list(now).index(name), now[name].kind) == (place, old.kind), (path, name)
            if old.default is not old.empty and now[name].default != old.default:
                changed.add((path, name))
        for added in (now[name] for name in now.keys() - before.keys()):
            assert added.default is not added.empty or added.kind in (added.VAR_KEYWORD, added.VAR_POSITIONAL), path
    assert changed == CHANGED_DEFAULTS


def test_every_error_is_still_caught_as_it_was():
    errors = [line.split(": ") for line in PINNED if re.match(r"[\w.]+: ", line)]
    assert errors
    for path, bases in errors:
        assert set(bases.split(", ")) <= {base.__name__ for base in pkgutil.resolve_name(path).__mro__}


def test_every_flag_is_still_there():
    def flags(lines):
        return {(line.split()[1], flag) for line in lines if line.startswith("hjmc ") for flag in line.split()[2:]}

    assert len(flags(PINNED)) > 100
    assert flags(PINNED) - flags(TODAY) == set()


@pytest.mark.slow
def test_json_keeps_its_keys(folder, run_json):
    for command, keys in json.loads((RELEASED / "json_keys.json").read_text()).items():
        assert sorted(set(keys.split()) - key_paths(run_json(*shlex.split(command)))) == [], command


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(RELEASED.glob("manual/*.md")), ids=lambda page: page.name)
def test_the_manual_still_runs(page, folder, run):
    run_samples(run, page)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*may have no mean reversion")
@pytest.mark.parametrize("script", sorted(RELEASED.glob("examples/*.py")), ids=lambda script: script.stem)
def test_the_examples_still_run(script, folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script.name, "history.csv"])
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\b(nan|inf)\b", printed, re.IGNORECASE)


@frozen("histories.json")
def test_a_doubtful_history_reads_the_same(case, tmp_path):
    (tmp_path / "history.csv").write_text(case["text"])
    with warns(case["warning"]):
        history = hjmc.read_history(tmp_path / "history.csv")
    assert history.tenors.tolist() == case["tenors"]
    assert np.array_equal(history.rates, case["rates"])


@frozen("books.json")
def test_a_book_in_years_reads_the_same(case, tmp_path):
    (tmp_path / "book.csv").write_text(case["text"])
    with warns(case["warning"]):
        book = hjmc.read_portfolio(tmp_path / "book.csv")
    assert list(book.values()) == [getattr(hjmc, kind)(**terms) for kind, terms in case["trades"]]
