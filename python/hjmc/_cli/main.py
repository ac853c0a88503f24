"""The entry point: finds the command, and turns errors and warnings into plain lines."""

import errno
import signal
import sys
import threading
import warnings
from functools import partial
from importlib import import_module
from typing import Any

import click

from hjmc import __version__
from hjmc._display import printable
from hjmc._errors import Error

WARNED = "hjmc.warned"  # the key, in a context's `meta`, of the warnings given so far

# Each is `command` in the module of that name, imported only when it runs, so that `hjmc --help` is instant.
_COMMANDS = {
    "demo": "Show an invented book's report, and save its inputs as templates.",
    "report": "Show a book's value, Greeks and exposure together.",
    "download": "Download a history of curves, or fixings.",
    "calibrate": "Fit a model to a history or swaptions, and show the fit.",
    "price": "Price trades on a history, a saved model or swap rates.",
    "simulate": "Write paths of rates and bond prices to a file.",
    "risk": "Show a book's value at risk, Greeks and hedges.",
    "exposure": "Show each netting set's exposure, and its CVA.",
    "backtest": "Fit models up to a date, and compare them with what happened.",
    "devices": "Show the cards and the XRT that were found, and what is missing.",
    "emulate": "Run a command with a virtual card behind XRT.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"hjmc._cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        if sys.stdout is None:
            raise click.ClickException("standard output is closed")
        if threading.current_thread() is threading.main_thread():  # unwind on SIGTERM, so that no draft file is left
            ctx.call_on_close(partial(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _exit)))
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = partial(_show_warning, ctx.meta.setdefault(WARNED, []))
            try:
                return super().invoke(ctx)
            except Error as error:
                raise click.ClickException(printable(str(error))) from None
            except OSError as error:
                if error.errno == errno.EPIPE:  # click ends quietly
                    raise
                sys.stdout = None  # or Python would try its buffer again on the way out
                raise click.ClickException(printable(str(error))) from None
            except MemoryError:
                raise click.ClickException("there is not enough memory for this job") from None


def _exit(number: int, frame: object) -> None:
    sys.exit(128 + number)


def _show_warning(warned: list[str], message: Warning | str, *place: object, **more: object) -> None:
    warned.append(str(message))
    click.secho(f"Warning: {printable(str(message))}", err=True, fg="red")


@click.group("hjmc", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="hjmc")
def main() -> None:
    """Heath-Jarrow-Morton Monte Carlo: a market and trades in; value, Greeks and exposure out.

    \b
    Examples:
      hjmc demo --save .
      hjmc price history.csv --zcb 10
    """
