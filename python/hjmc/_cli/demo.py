"""hjmc demo."""

from pathlib import Path

import click

from hjmc._cli.compute import Hardware, Sampling
from hjmc._cli.options import FILE
from hjmc._cli.output import Report
from hjmc._files import replacing
from hjmc._market.synthetic import history_csv, synthetic_history
from hjmc._models.hjm import HJM
from hjmc._products.bermudan import BermudanSwaption
from hjmc._products.structured import TargetRedemptionNote
from hjmc._products.vanilla import Cap, Swaption, ZeroCouponBond
from hjmc._report.pricing import calibration_summary, price_summary
from hjmc._report.summary import Summary

_BOOK = {
    "10y zero-coupon bond": ZeroCouponBond(10),
    "25y zero-coupon bond": ZeroCouponBond(25),
    "5y cap at 4%": Cap(5, 0.04),
    "5y x 10y payer swaption at 4%": Swaption(5, 10, 0.04),
    "the same, Bermudan": BermudanSwaption(5, 10, 0.04),
    "10y target redemption note": TargetRedemptionNote(10, 0.08, 0.2),
}


@click.command("demo")
@click.option("--save-history", type=FILE, help="Write the synthetic history here, to try the other commands on.")
@Sampling.passed_as("sampling")
@Hardware.passed_as("hardware")
@Report.passed_as("output")
def command(save_history: Path | None, sampling: Sampling, hardware: Hardware, output: Report) -> None:
    """Calibrate to a synthetic history, and price a small book beside its closed forms.

    \b
    Example:
      hjmc demo --save-history history.csv
    """
    output.check_files(reads=(), writes=save_history)
    history, backend = synthetic_history(), hardware.open()
    if save_history:
        with replacing(save_history) as stream:
            stream.write(history_csv(history).encode())
    model = HJM.calibrate(history, backend=backend)
    fit = calibration_summary(model, history, (), backend)
    prices = price_summary(model, _BOOK, (), **sampling.options, paths=sampling.paths, backend=backend)
    output.show(
        Summary(
            title=f"hjmc demo: a model calibrated to {len(history)} days of synthetic curves",
            answer={**prices.answer, **fit.answer},
            notes=history.notes,
            tables=[*prices.tables, *fit.tables],
            data={**prices.data, "calibration": fit.data},
            figures=lambda: [*prices.figures(), *fit.figures()],
        )
    )
