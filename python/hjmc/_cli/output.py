"""Shows a summary: tables for people, JSON for programs, and a page with plots."""

import datetime
import json
import math
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from hjmc._cli.main import WARNED
from hjmc._cli.options import FILE, OptionGroup, check_not_an_input
from hjmc._display import counted, printable
from hjmc._errors import InputError
from hjmc._files import Format, check_suffix, replacing
from hjmc._notes import split_notes
from hjmc._report.summary import Summary

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Output(OptionGroup):
    as_json: bool
    all_notes: bool

    declarations = (
        click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else."),
        click.option("-v", "--notes", "all_notes", is_flag=True, help="Also print routine notes on what was inferred."),
    )

    def show(self, summary: Summary) -> None:
        if self.as_json:
            data = {**summary.data, "notes": [*summary.notes, *summary.remarks]}
            click.echo(json.dumps(_plain(data), indent=2, allow_nan=False))
            return
        loud, routine = split_notes(summary.notes, _warned())
        for name, figure in summary.answer.items():
            _print(f"{name}: {figure}", bold=True)
        _print(f"{summary.title}. {summary.basis}" if summary.basis else summary.title, bold=not summary.answer)
        for note in loud:
            _print(f"Note: {note}", fg="yellow")
        # A pipe has no width to fit, and a folded name cannot be searched for.
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        for table in summary.tables:
            click.echo()
            _print(table.title, bold=True)
            click.echo(_encodable("\n".join(table.lines(width))))
            if table.caption:
                _print(table.caption, dim=True)
        if routine and not self.all_notes:
            routine = [f"{counted(len(routine), 'routine note')} left out: see --notes."]
        if summary.tables and (routine or summary.remarks):
            click.echo()
        for remark in summary.remarks:
            _print(remark)
        for note in routine:
            _print(note, dim=True)


@dataclass(frozen=True)
class Report(Output):
    """The output of a command that can also write a page."""

    report: Path | None

    declarations = (  # type: ignore[assignment]
        *Output.declarations,
        click.option("--report", type=FILE, help="Also write tables and plots here, as one HTML page."),
    )

    def check_files(
        self, *, reads: Sequence[Path | None], writes: Path | None = None, written_as: Format = "CSV"
    ) -> None:
        """Before any work: neither the page nor the command's other file may replace another, or belie its suffix."""
        targets = [_resolved(path) for path in (self.report, writes) if path]
        for target in targets:
            check_not_an_input(target, [_resolved(path) for path in reads if path])
        if len(set(targets)) < len(targets):
            raise InputError(f"--report would overwrite {writes}, which this command also writes: choose another name")
        if self.report:
            check_suffix(self.report, "HTML")
        if writes:
            check_suffix(writes, written_as)

    def show(self, summary: Summary) -> None:
        if self.report:
            from hjmc._report.page import write_page  # which imports Matplotlib

            write_page(summary, self.report, _warned())
        super().show(summary)
        if self.report:
            click.echo(f"Wrote the report to {printable(str(self.report))}.", err=True)


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Users' text must first go through `spreadsheet_text`."""
    with replacing(path) as stream:
        stream.write(frame.to_csv(lineterminator="\n").encode())


def spreadsheet_text(text: str) -> str:
    """With an apostrophe before anything that a spreadsheet would run as a formula."""
    return "'" * text.lstrip().startswith(("=", "+", "-", "@")) + printable(text).replace("\n", " ")


def _resolved(path: Path) -> Path:
    try:
        resolved = path.expanduser().resolve()
        if resolved.exists() or resolved.parent.is_dir():
            return resolved
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot use {path}: {error}") from None
    raise InputError(f"cannot use {path}: there is no folder {resolved.parent}")


def _warned() -> list[str]:
    context = click.get_current_context(silent=True)
    return list(context.meta.get(WARNED, ())) if context else []


def _print(text: str, **style: Any) -> None:
    click.secho(_encodable(printable(text)), **style)


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _plain(value: object) -> object:
    """JSON has no arrays of NumPy's kind, and no NaN: that becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
