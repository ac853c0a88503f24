"""Measures the rows of docs/validation.md, and fails if a gap is past its limit or the page says otherwise.

Usage: python benchmarks/validation [SECTION ...] [--write]
"""

import argparse
import re
import sys
from dataclasses import replace
from pathlib import Path

import invented
import published
from rows import HEADINGS, cells, markdown

ROOT = Path(__file__).resolve().parents[2]
SECTIONS = "curves dated_trades options bermudans market_fit delta vega exposure cva calibration backends".split()  # noqa: SIM905
HEAD = [markdown(HEADINGS), "|---|--:|--:|---|--:|--:|"]
OPTIONAL = " †"  # ends the name of a row that needs publishers' files, or XRT


def measured(section, data):
    """The rows, and whether they are all there."""
    rows, optional = list(getattr(invented, section)()), []
    if section == "backends":
        optional = invented.virtual_card()
    elif hasattr(published, section):
        optional = list(getattr(published, section)(data)) if data.is_dir() else None
    rows += [replace(row, name=row.name + OPTIONAL) for row in optional or ()]
    return rows, optional is not None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"by default all of: {', '.join(SECTIONS)}")
    parser.add_argument("--write", action="store_true", help="put the rows on the page")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "validation.md")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the publishers' files")
    given = parser.parse_args()
    for section in set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {section}")
    page, faults = given.page.read_text(encoding="utf-8"), []
    for section in given.sections or SECTIONS:
        rows, whole = measured(section, given.data)
        table = re.search(rf"validation {section}`[^|]*((?:\|.*\n)+)", page)
        stated = table[1].splitlines()[len(HEAD) :]
        skipped = [] if whole else [line for line in stated if cells(line)[0].endswith(OPTIONAL)]
        stated, lines = [line for line in stated if line not in skipped], [row.line() for row in rows]
        print(section, *HEAD, *lines, *[f"Skipped {len(skipped)} marked{OPTIONAL}"] * bool(skipped), "", sep="\n")
        faults += [f"Past its limit: {row.line()}" for row in rows if not row.holds]
        if given.write:
            page = page[: table.start(1)] + "\n".join([*HEAD, *lines, *skipped, ""]) + page[table.end(1) :]
        elif len(stated) != len(rows):
            faults.append(f"The page has {len(stated)} rows of {section}, and not {len(rows)}: run with --write")
        else:
            stale = (line for row, line in zip(rows, stated, strict=True) if not row.is_stated_by(line))
            faults += [f"Out of date, so run with --write: {line}" for line in stale]
    if given.write:
        given.page.write_text(page, encoding="utf-8")
    sys.exit("\n".join(faults) or None)


main()
