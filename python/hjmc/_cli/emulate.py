"""hjmc emulate."""

import os
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import click

from hjmc._display import printable
from hjmc._errors import InputError
from hjmc.backends._xrt.emulation import FAULTS, MAX_PATH_UNITS, virtual_card

_FROM_KEYBOARD = (signal.SIGINT, signal.SIGQUIT)
_PASSED_ON = (*_FROM_KEYBOARD, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2)


@click.command("emulate", context_settings={"allow_interspersed_args": False})
@click.option("--units", type=click.IntRange(1, MAX_PATH_UNITS), default=3, show_default=True, help="Path units.")
@click.option("--bank-mib", type=click.IntRange(1, 2**14), default=256, show_default=True, help="Each unit's memory.")
@click.option("--fault", type=click.Choice(FAULTS), help="Spoil one run in each process, or make the xclbin stale.")
@click.option("--fault-after", type=click.IntRange(0, 2**31), metavar="RUNS", help="Let this many succeed first.")
@click.argument("words", nargs=-1, required=True, metavar="-- COMMAND...")
def command(units: int, bank_mib: int, fault: str | None, fault_after: int | None, words: tuple[str, ...]) -> None:
    """Run a command with a virtual card behind the real XRT runtime, and HJMC_XCLBIN set to it.

    The card's kernels run on the CPU, at the card's precision. The exit status is the command's.

    \b
    Example:
      hjmc emulate -- hjmc price history.csv --zcb 10
    """
    if fault_after is not None and fault in (None, "stale"):
        raise InputError("--fault-after needs --fault hang, error or short-write")
    with virtual_card(
        path_units=units, bank_bytes=bank_mib * 2**20, fault=fault, fault_after=fault_after or 0
    ) as variables:
        # So that `hjmc` is found even if its virtual environment is not active.
        variables["PATH"] = os.pathsep.join([*os.get_exec_path(), sysconfig.get_path("scripts")])
        status = _run(words, variables)
    if -status in _PASSED_ON:  # a shell stops its script only if the command died of the signal
        signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    sys.exit(status if status >= 0 else 128 - status)


def _run(words: Sequence[str], variables: dict[str, str]) -> int:
    """The exit status, or minus the signal that ended the command. As in a shell, 127 is one that was not found."""
    child: subprocess.Popen[bytes] | None = None
    early: list[int] = []

    def pass_on(number: int, frame: object) -> None:
        if child is None:
            early.append(number)
        elif number not in _FROM_KEYBOARD or not _in_foreground():  # there, the terminal sends it to both
            child.send_signal(number)

    with ExitStack() as handlers:
        for number in _PASSED_ON:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup, which the command then inherits
                handlers.callback(signal.signal, number, signal.signal(number, pass_on))
        try:
            child = subprocess.Popen(words, env=variables, close_fds=False)
        except OSError as error:
            click.echo(f"Error: cannot run {printable(repr(words[0]))}: {error.strerror}", err=True)
            return 127 if isinstance(error, FileNotFoundError) else 126
        for missed in early:
            child.send_signal(missed)
        return child.wait()


def _in_foreground() -> bool:
    try:
        with Path("/dev/tty").open("rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False
