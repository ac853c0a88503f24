"""The manual's samples and each command's examples. support/samples.py says how a block is left out or saved."""

import re
from pathlib import Path

import click
import pytest

from hjmc._cli.main import main
from support.samples import run_commands, run_samples

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

pytestmark = pytest.mark.usefixtures("publishers")


LONG_PAGES = ("README.md", "walk-through.md", "command-line.md", "market-fit.md", "exposure.md", "risk.md")


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in LONG_PAGES)) for page in PAGES],
)
def test_samples_run(page, folder, run):
    run_samples(run, page)


@pytest.mark.parametrize("command", ["", *main.list_commands(click.Context(main))])
@pytest.mark.slow
def test_the_examples_in_the_help_run(command, folder, run):
    (examples,) = re.findall(r"Examples?:\n((?: +\S.*\n)+)", run(*command.split(), "--help").stdout)
    assert run_commands(run, examples)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text(encoding="utf-8")))
    assert listed == {page.name for page in PAGES[1:]}
