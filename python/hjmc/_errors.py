"""Everything hjmc raises or warns with."""

import inspect
import warnings


class Error(Exception):
    """The base of every error that hjmc raises."""


class InputError(Error, ValueError):
    """An argument, file or payoff that hjmc cannot use. The message names the cause."""


class TooLarge(InputError):
    """A program needs more registers, or a longer tape, than the kernel has. Its parts may each fit."""


class DeviceError(Error, RuntimeError):
    """A card, its runtime or a cluster failed. The message names the cause."""


class DownloadError(Error, RuntimeError):
    """A publisher could not be reached, or sent something other than rates. The message names the cause."""


class AccuracyWarning(UserWarning):
    """A result was returned, but it is less accurate than was asked for or than it looks."""


def warn(message: str) -> None:
    """An AccuracyWarning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("hjmc", "contextlib", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
