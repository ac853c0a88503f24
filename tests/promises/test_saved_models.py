"""Saved models open whole, with the same prices. Each release wrote its own files and prices, which never change."""

import json
from pathlib import Path

import numpy as np
import pytest

import hjmc
from hjmc._models.saving import VERSION
from support.released import BOOK, WITHOUT_FORMULAS

HERE = Path(__file__).parent
RELEASES = {1: "release_0_1", 2: "release_0_2"}  # by format version
PRICES = {
    HERE.parent / "models" / f"version_{version}" / name: prices
    for version, release in RELEASES.items()
    for name, prices in json.loads((HERE / release / "prices.json").read_text()).items()
}


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.stem}")


def test_every_version_has_files_and_every_file_has_prices():
    assert list(RELEASES) == list(range(1, VERSION + 1))
    assert {path for path in HERE.parent.glob("models/version_*/*") if path.name != "prices.json"} == PRICES.keys()


@each(PRICES)
def test_a_file_opens_whole(path, tmp_path):
    model = hjmc.load(path)
    assert {name: hjmc.closed_form(model, trade) for name, trade in BOOK.items()} == pytest.approx(
        PRICES[path]["closed_form"], rel=1e-10, abs=1e-14
    )
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text()) | {"version": VERSION}


@pytest.mark.filterwarnings("ignore:.*paid nothing")  # the fitted Vasicek never nears the strike
@each([path for path in PRICES if "values" in PRICES[path]])
def test_simulated_prices_agree_to_their_errors(path):
    before, now = PRICES[path], hjmc.price(hjmc.load(path), WITHOUT_FORMULAS, paths=2**13)
    assert (np.abs(now.values - before["values"]) <= 4 * np.hypot(now.stderrs, before["stderrs"])).all()
