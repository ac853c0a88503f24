"""hjmc simulate."""

from pathlib import Path

import click

from hjmc._cli.compute import Hardware, Sampling
from hjmc._cli.model import ModelSource
from hjmc._cli.options import FILE, check_not_an_input
from hjmc._cli.options import times as time_list
from hjmc._cli.output import Output
from hjmc._errors import InputError
from hjmc._pricing.engine import Engine
from hjmc._pricing.scenario_file import scenario_suffix, write_scenarios
from hjmc._pricing.simulate import Request
from hjmc._report.summary import Summary

_DEFAULT_PATHS = 1024


@click.command("simulate")
@click.option("--times", required=True, type=time_list, metavar="LIST", help="Dates in years: 1,2,5 or 0:10:3m.")
@click.option("--curve-tenors", type=time_list, metavar="LIST", help="Tenors of the forward rates and bonds to write.")
@click.option("-o", "--out", required=True, type=FILE, help="A .parquet or .csv file.")
@ModelSource.passed_as("models")
@Sampling.passed_as("sampling")
@Hardware.passed_as("hardware")
@Output.passed_as("output")
def command(
    times: list[float],
    curve_tenors: list[float] | None,
    out: Path,
    models: ModelSource,
    sampling: Sampling,
    hardware: Hardware,
    output: Output,
) -> None:
    """Write risk-neutral paths, 1,024 by default, with a row for each path and time.

    FILE is a history to calibrate to, or a saved model. The columns are the short rate, the deflator, and a
    forward rate and a bond price for each of --curve-tenors.

    \b
    Example:
      hjmc simulate history.csv --times 0:10:3m --curve-tenors 2,10 --paths 2000 --out paths.parquet
    """
    check_not_an_input(out, models.files)
    scenario_suffix(out)
    backend = hardware.open()
    try:
        loaded = models.load(backend)
    except InputError as error:
        if models.source.tenors is None or curve_tenors is not None or "--tenors" not in str(error):
            raise
        raise InputError(f"{error}. The tenors to write are --curve-tenors") from None
    loaded.need_volatility("a simulation")
    date = loaded.model.curve.date
    engine = Engine.checked(loaded.model, **sampling.options, backend=backend)
    request = Request(engine, times, curve_tenors or (), _DEFAULT_PATHS if sampling.paths is None else sampling.paths)
    check = write_scenarios(request, out)
    output.show(
        Summary(
            title=f"Wrote {request.paths:,} paths x {len(times):,} times to {out}, on {backend.name}",
            notes=[*loaded.notes, *[f"Times are years of 365 days from {date}."] * bool(date)],
            remarks=[check._verdict()],
            tables=[],
            data={
                "file": str(out),
                "date": date,
                "paths": request.paths,
                "times": request.times,
                "tenors": request.tenors,
                "seed": sampling.seed,
                "backend": backend.name,
                "martingale": {
                    name: getattr(check, name) for name in ("passed", "tenors", "expected", "means", "stderrs")
                },
            },
        )
    )
