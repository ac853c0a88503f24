"""hjmc demo."""

import io
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import click

from hjmc._cli.compute import Hardware, Sampling
from hjmc._cli.invented import DATE, INDEX, files
from hjmc._cli.options import FILE
from hjmc._cli.output import Report
from hjmc._display import printable
from hjmc._errors import InputError
from hjmc._files import replacing
from hjmc._market.credit import Spreads
from hjmc._market.curve import Curve
from hjmc._market.history_reader.read import read_history
from hjmc._market.volatilities.read import read_volatilities
from hjmc._models.hjm import HJM
from hjmc._products.index import Index
from hjmc._products.portfolio.read import read_portfolio
from hjmc._report.book import book_report
from hjmc._report.exposure import Credit
from hjmc._report.pricing import calibration_summary

_FOLDER = click.Path(file_okay=False, path_type=Path)
_SPREAD_BP = 120
_FLAGS = {"quotes.csv": "--curve", "volatilities.csv": "--volatilities", "fixings.csv": "--fixings"}
_FLAGS["trades.csv"] = "--portfolio"


@click.command("demo")
@click.option("--save", type=_FOLDER, metavar="FOLDER", help="Write its five input files here, as templates for yours.")
@click.option("--save-history", type=FILE, help="Write just the history, to try the other commands on.")
@Sampling.passed_as("sampling")
@Hardware.passed_as("hardware")
@Report.passed_as("output")
def command(
    save: Path | None, save_history: Path | None, sampling: Sampling, hardware: Hardware, output: Report
) -> None:
    """Fit a model to an invented market, and show an invented SOFR book's value, Greeks and exposure.

    With --save it only writes the files, unless --report or --json asks for the figures too.

    \b
    Example:
      hjmc demo --save inputs
    """
    output.check_files(reads=(), writes=save_history)
    texts, backend = files(), hardware.open()
    options = {**sampling.options, "paths": sampling.paths, "backend": backend}
    if save:
        _save(texts, save.expanduser(), output)
    if save_history:
        _write(texts["history.csv"], save_history)
    if save and not (output.report or output.as_json):
        click.echo(printable(_repeated(save)))
        return
    source = {name.removesuffix(".csv"): io.StringIO(text) for name, text in texts.items()}
    history, index = read_history(source["history"]), Index(INDEX, fixings=source["fixings"])
    curve = Curve.from_swaps(DATE, source["quotes"], index=INDEX)
    model = HJM.calibrate(history, curve=curve, backend=backend)
    model = model.fit_to(read_volatilities(source["volatilities"]), index=index)
    book = read_portfolio(source["trades"], index=index)
    credit = Credit(Spreads.of("spread", _SPREAD_BP / 1e4), 0.4, None, 0.4, shares=False)
    terms = {"times": None, "level": 0.95, "collateral": None}
    summary = book_report(model, book, book.notes, credit, terms, "simulate", options)._summary
    invented = "Every rate, volatility and trade here is invented, and none is the market's."
    output.show(
        replace(
            summary,
            title=f"hjmc demo: an invented {INDEX} book on {DATE}",
            notes=[f"{invented} Both banks' credit spread is {_SPREAD_BP} bp.", *book.notes],
            data={**summary.data, "calibration": calibration_summary(model, history, (), backend).data},
            remarks=[_repeated(save) if save else "hjmc demo --save FOLDER writes its inputs, as templates for yours."],
        )
    )


def _save(texts: Mapping[str, str], folder: Path, output: Report) -> None:
    """A template may have been filled in since, so no file is changed."""
    for path, text in ((folder / name, text) for name, text in texts.items()):
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError(f"--save would overwrite {path}, which is not the demo's: move it, or name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from None
    for name in texts:
        output.check_files(reads=(), writes=folder / name)
    for name, text in texts.items():
        _write(text, folder / name)


def _write(text: str, path: Path) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())


def _repeated(folder: Path) -> str:
    flags = " ".join(f"{flag} {name}" for name, flag in _FLAGS.items())
    line = f"hjmc report history.csv --date {DATE} --index {INDEX} {flags} --spread {_SPREAD_BP}bp"
    move = f"\n  cd {shlex.quote(str(folder))}" * (folder != Path())
    return f"Saved five invented files. To run the demo on them:{move}\n  {line}"
