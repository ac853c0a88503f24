"""A program written for any release keeps working. Each release_*/ holds what it had and gave, and never changes.

A sample or an example that an earlier release froze is not repeated. A new `AccuracyWarning` is no break.
"""

import contextlib
import inspect
import io
import json
import pkgutil
import re
import runpy
import shlex
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import hjmc
from support.released import demo_readings, key_paths
from support.samples import run_samples

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("release_*"))
# test_surface.py holds this file to the code.
TODAY = (HERE.parent / "project" / "surface.txt").read_text().splitlines()
CHANGED_DEFAULTS = {
    # docs/upgrading.md gives the first two. The last is None, which is cubic as before unless the history has an index.
    "release_0_1": {("hjmc.HJM.calibrate", "fit"), ("hjmc.backtest", "fit"), ("hjmc.History.curve", "interpolation")},
}
EXAMPLE_ARGUMENTS = {"cva_greeks": [".", "2025-12-31"]}  # the others take a history


def each(name, pattern):
    paths = sorted(HERE.glob(pattern))
    return pytest.mark.parametrize(name, paths, ids=[str(path.relative_to(HERE)) for path in paths])


each_release = each("release", "release_*")


def frozen(name):
    """Each release's cases. One may name `files` of its release, whose texts then stand under their keys."""
    cases = {
        f"{release.name}/{title}": case | {key: (release / at).read_text() for key, at in case.get("files", {}).items()}
        for release in RELEASES
        if (release / name).exists()
        for title, case in json.loads((release / name).read_text()).items()
    }
    return pytest.mark.parametrize("case", cases.values(), ids=cases)


@contextlib.contextmanager
def any_accuracy_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hjmc.AccuracyWarning)
        yield


def warns_as_frozen(case):
    """A doubtful file's `warning` is pinned, and so is its absence, as null."""
    if "warning" not in case:
        return any_accuracy_warning()
    return pytest.warns(hjmc.AccuracyWarning, match=case["warning"]) if case["warning"] else contextlib.nullcontext()


def surface(release):
    return (release / "surface.txt").read_text().splitlines()


def signatures(lines):
    calls = (re.fullmatch(r"([\w.]+)\((.*)\)", line) for line in lines)
    return {call[1]: inspect.signature(eval(f"lambda {call[2]}: None")).parameters for call in calls if call}


def copy_demo_files(release, folder):
    for path in release.glob("demo/*"):
        shutil.copy(path, folder)


@each_release
def test_every_name_is_still_there(release):
    names = {re.match(r"[\w.]+", line)[0] for line in surface(release) if line.startswith("hjmc.")}
    assert len(names) > 200
    assert names - {re.match(r"[\w.]+", line)[0] for line in TODAY} == set()
    attributes = {line for line in surface(release) if re.fullmatch(r"[\w.]+", line)}
    assert attributes & signatures(TODAY).keys() == set()


@each_release
def test_every_call_still_binds_as_it_did(release):
    today, changed = signatures(TODAY), set()
    for path, before in signatures(surface(release)).items():
        now = today[path]
        for place, (name, old) in enumerate(before.items()):
            assert name in now, (path, name)
            if old.kind is old.KEYWORD_ONLY:
                assert now[name].kind in (old.KEYWORD_ONLY, old.POSITIONAL_OR_KEYWORD), (path, name)
            elif old.kind is old.VAR_KEYWORD:  # a new keyword may come before it
                assert now[name].kind is old.kind, (path, name)
            else:
                assert (list(now).index(name), now[name].kind) == (place, old.kind), (path, name)
            if old.default is not old.empty and now[name].default != old.default:
                changed.add((path, name))
        for added in (now[name] for name in now.keys() - before.keys()):
            assert added.default is not added.empty or added.kind in (added.VAR_KEYWORD, added.VAR_POSITIONAL), path
    assert changed == CHANGED_DEFAULTS.get(release.name, set())


@each_release
def test_every_error_is_still_caught_as_it_was(release):
    errors = [line.split(": ") for line in surface(release) if re.match(r"[\w.]+: ", line)]
    assert errors
    for path, bases in errors:
        assert set(bases.split(", ")) <= {base.__name__ for base in pkgutil.resolve_name(path).__mro__}


@each_release
def test_every_flag_is_still_there(release):
    def flags(lines):
        return {(line.split()[1], flag) for line in lines if line.startswith("hjmc ") for flag in line.split()[2:]}

    assert len(flags(surface(release))) > 100
    assert flags(surface(release)) - flags(TODAY) == set()


@pytest.mark.slow
@each_release
def test_json_keeps_its_keys(release, folder, run_json):
    copy_demo_files(release, folder)
    for command, keys in json.loads((release / "json_keys.json").read_text()).items():
        paths = set(re.split(r" (?=\.)", keys))  # a trade's name is a key, and may have spaces
        assert sorted(paths - key_paths(run_json(*shlex.split(command)))) == [], command


@pytest.mark.slow
@each("page", "release_*/manual/*.md")
def test_the_manual_still_runs(page, folder, run, publishers):
    run_samples(run, page)


@pytest.mark.slow
@each("script", "release_*/examples/*.py")
def test_the_examples_still_run(script, folder, monkeypatch, capsys):
    copy_demo_files(script.parents[1], folder)
    monkeypatch.setattr(sys, "argv", [script.name, *EXAMPLE_ARGUMENTS.get(script.stem, ["history.csv"])])
    with any_accuracy_warning():
        runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\b(nan|inf)\b", printed, re.IGNORECASE)


@each("path", "release_*/demo_readings.json")
def test_the_demos_market_reads_the_same(path):
    with any_accuracy_warning():
        now = demo_readings(path.with_name("demo"))
    for name, numbers in json.loads(path.read_text()).items():
        assert now[name] == pytest.approx(numbers, rel=1e-10), name


@frozen("histories.json")
def test_a_doubtful_history_reads_the_same(case, tmp_path):
    (tmp_path / "history.csv").write_text(case["text"])
    with warns_as_frozen(case):
        history = hjmc.read_history(tmp_path / "history.csv")
    assert history.tenors.tolist() == case["tenors"]
    assert np.array_equal(history.rates, case["rates"])


@frozen("books.json")
def test_a_book_reads_the_same(case, tmp_path):
    (tmp_path / "book.csv").write_text(case["text"])
    with warns_as_frozen(case):
        sofr = hjmc.Index("SOFR", fixings=case.get("fixings") and io.StringIO(case["fixings"]))
        options = case.get("options", {}) | ({"index": sofr} if case.get("date") else {})
        book = hjmc.read_portfolio(tmp_path / "book.csv", **options)
    makers = (getattr(sofr if "." in kind else hjmc, kind.removeprefix("SOFR.")) for kind, _ in case["trades"])
    assert list(book.values()) == [make(**terms) for make, (_, terms) in zip(makers, case["trades"], strict=True)]
    if "names" in case:
        assert list(book) == case["names"]
        assert (book.netting_sets, list(book.skipped)) == (case["netting_sets"], case["skipped"])
    if "values" in case:
        model = hjmc.HullWhite(hjmc.Curve.flat(0.03, date=case["date"]), 0.03, 0.01)
        with any_accuracy_warning():
            now = hjmc.price(model, book, method="auto", paths=2**13)
        allowed = 4 * np.hypot(now.stderrs, case["stderrs"]) + 1e-10 * np.abs(case["values"])
        assert (np.abs(now.values - case["values"]) <= allowed).all()
