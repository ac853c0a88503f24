"""hjmc calibrate."""

from dataclasses import replace
from pathlib import Path

import click

from hjmc._cli.compute import Hardware
from hjmc._cli.model import ModelSource
from hjmc._cli.options import FILE
from hjmc._cli.output import Report
from hjmc._models.hjm import HJM
from hjmc._report.market_fit import with_market_fit
from hjmc._report.pricing import calibration_summary, curve_summary


@click.command("calibrate")
@ModelSource.passed_as("models")
@click.option("-o", "--out", type=FILE, help="Save the model here, as JSON.")
@Hardware.passed_as("hardware")
@Report.passed_as("output")
def command(models: ModelSource, out: Path | None, hardware: Hardware, output: Report) -> None:
    """Fit an HJM model to a history of curves, and show how well it fits. Several files are joined.

    With no history, it shows the curve of --curve or of a saved model. With --volatilities it also fits swaptions.

    \b
    Example:
      hjmc calibrate history.csv --start 2024-01-01 --out model.json
    """
    output.check_files(reads=models.files, writes=out, written_as="JSON")
    backend = hardware.open()
    loaded = models.load(backend)
    if out:
        loaded.need_volatility("a model to save")
        loaded.model.save(out)
    if isinstance(loaded.model, HJM) and loaded.history is not None:
        summary = calibration_summary(loaded.model, loaded.history, loaded.notes, backend)
    else:
        summary = curve_summary(loaded.model.curve, loaded.indices, loaded.notes)
    output.show(replace(with_market_fit(summary, loaded.model), remarks=[f"Saved the model to {out}."] * bool(out)))
