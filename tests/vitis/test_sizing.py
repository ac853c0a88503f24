"""The sizing model: that the design meets its aims by it, and that it follows the kernels."""

import importlib
import re
from types import SimpleNamespace

import numpy as np
import pytest

from hjmc._kernels.abi import MAX_CELLS, Op
from support.lookups import assembled, lookup


@pytest.fixture
def sizing(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "benchmarks")
    parts = ("card.design", "card.resources", "card.clocks", "card.jobs", "sizing")
    return SimpleNamespace(**{k: v for part in parts for k, v in vars(importlib.import_module(part)).items()})


def test_every_card_fits(sizing):
    for name, card in sizing.cards().items():
        assert sizing.card_shares(card).max() <= 0.7, name
        assert (sizing.slr_use(card) <= 0.8 * card.slr_resources).all(), name


def test_twice_the_lanes_would_not_fit(sizing):
    card = sizing.cards()["u55c"]
    assert (sizing.path_unit(sizing.Shape.with_lanes(2 * card.shape.linear_lanes)) > card.slr_resources[0]).any()


def test_stages_overlap_as_far_as_their_buffers_allow(sizing):
    assert sizing.finish_clock([sizing.Stages(5, 0, 1, 2, 3, 10)] * 20) == 1 + 2 + 3 + 20 * 10
    assert sizing.finish_clock([sizing.Stages(5, 0, 10, 2, 3, 1)] * 20) == 20 * 10 + 2 + 3 + 1
    assert sizing.finish_clock([sizing.Stages(5, 10, 0, 0, 0, 1)] * 20) == 5 + 20 * 10 + 1
    # The third page's normals have no buffer until the first page has been executed.
    pages = [sizing.Stages(0, 0, 0, 0, 0, 100), sizing.Stages(0, 0, 0, 0, 0, 0), sizing.Stages(0, 0, 0, 0, 50, 0)]
    assert sizing.finish_clock(pages) == 150


def test_no_job_beats_the_peak(sizing):
    program = sizing.classical_program()
    for card in sizing.cards().values():
        updates_a_clock = sizing.paths_per_second(card, program) * sizing.CLASSICAL_UPDATES / sizing.CLOCK_HZ
        assert card.lanes / 2 < updates_a_clock < card.lanes


def test_a_lookup_takes_an_exps_clocks_and_one_for_each_cell(sizing, root):
    def clocks(instruction):
        (page,) = sizing.page_clocks(sizing.Shape.with_lanes(64), assembled(instruction))
        return page.execute - 2 * sizing._DECODE_CLOCKS

    exp = clocks((Op.EXP, 0, 0, 0, 0, np.ones((1, 4))))
    short, long = (clocks(lookup(0, 0, 0, (1, 0, 1, 0), np.ones((cells, 4)))) for cells in (1, MAX_CELLS))
    assert long - short == MAX_CELLS - 1
    manual = " ".join((root / "docs" / "vitis-build.md").read_text().split())
    assert f"{short - 1} clocks a block and one more for each cell, against {exp} for `exp`" in manual


def test_the_floors_hold_and_the_manual_gives_the_models_figures(sizing, root, capsys):
    sizing.main()
    report = capsys.readouterr().out
    assert report.count("holds") >= 8
    assert "MISSED" not in report
    printed = {tuple(re.split(r"\s{2,}", line.strip())) for line in report.splitlines()}
    estimates = (root / "docs" / "vitis-build.md").read_text().split("## Estimates")[1].split("###")[0]
    rows = [tuple(line.strip("| ").split(" | ")) for line in estimates.splitlines() if re.match(r"\| \w", line)]
    assert len(rows) > 10
    assert set(rows) <= printed
