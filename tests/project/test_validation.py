"""docs/validation.md says what its command measures today, and every gap is within its limit."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
SECTIONS = re.findall(r"`python benchmarks/validation (\w+)`", PAGE)


def validation(*arguments):
    command = [sys.executable, ROOT / "benchmarks" / "validation", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@pytest.mark.slow
def test_a_figure_that_is_out_of_date_is_the_only_one_named(tmp_path):
    """Without the publishers' files, whose rows are then skipped."""
    stale = re.sub(r"(4% Treasury of February 2030 \| )\d", r"\g<1>9", PAGE)
    (tmp_path / "page.md").write_text(stale, encoding="utf-8")
    finished = validation("curves", "dated_trades", "--page", tmp_path / "page.md", "--data", tmp_path / "absent")
    (fault,) = finished.stderr.splitlines()
    assert re.match("Out of date.*4% Treasury", fault)
    assert (finished.returncode, finished.stdout.count("Skipped")) == (1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("section", SECTIONS)
def test_the_page_is_what_is_measured(section):
    finished = validation(section)
    assert finished.returncode == 0, finished.stderr
