"""Groups of flags that several commands share, and the values that flags take."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import click
import numpy as np

from hjmc._errors import InputError
from hjmc._limits import MAX_DATES
from hjmc._reading import LARGEST_BARE_RATE, PER_UNIT, in_decimals, parse_tenor

Callback: TypeAlias = Callable[..., None]

FILE = click.Path(dir_okay=False, path_type=Path)


@dataclass(frozen=True)
class OptionGroup:
    """A subclass has a field for each of its `declarations`, and reaches a command as one argument."""

    declarations: ClassVar[Sequence[Callable[[Callback], Callback]]]

    @classmethod
    def passed_as(cls, argument: str) -> Callable[[Callback], Callback]:
        def decorate(command: Callback) -> Callback:
            @wraps(command)
            def gathered(**values: Any) -> None:
                group = cls(**{spec.name: values.pop(spec.name) for spec in fields(cls)})
                command(**values, **{argument: group})

            decorated: Callback = gathered
            for declare in reversed(cls.declarations):
                decorated = declare(decorated)
            return decorated

        return decorate


def years(text: str) -> float:
    """5, 5y or 6m."""
    parsed = parse_tenor(text)
    if parsed is None:
        raise click.BadParameter(f"{text!r} is not a time such as 5, 5y or 6m")
    return parsed


def rate(text: str) -> float:
    """As `share`, but a large number needs its unit."""
    if abs(value := share(text)) > LARGEST_BARE_RATE and not text.endswith(("%", "bp")):
        raise click.BadParameter(f"{text} has no unit: write {text}% or {text}bp. As a decimal, 0.04 is 4%")
    return value


def share(text: str) -> float:
    """0.04, 4% or 400bp."""
    digits = text.removesuffix("%").removesuffix("bp")
    try:
        return in_decimals(float(digits), PER_UNIT[{"": "decimal", "%": "percent", "bp": "bp"}[text[len(digits) :]]])
    except (ValueError, KeyError):
        raise click.BadParameter(f"{text!r} is not a rate such as 0.04, 4% or 400bp") from None


def count(text: str | int) -> int:
    """65536, 65_536 or 1e6."""
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a whole number such as 65536 or 1e6")


def counts(text: str) -> tuple[int, ...]:
    """0,3,3."""
    return tuple(map(count, text.split(",")))


def times(text: str) -> list[float]:
    """A list such as 3m,1,5, whose items may be inclusive ranges such as 0:10:3m."""
    found: list[float] = []
    for item in text.split(","):
        first, *rest = map(years, item.split(":"))
        if len(rest) not in (0, 2) or (rest and not 0 <= rest[0] - first <= MAX_DATES * rest[1] > 0):
            raise click.BadParameter(f"{item!r} is not a range FIRST:LAST:STEP of at most {MAX_DATES:,} steps")
        found += (
            (first + rest[1] * np.arange(int((rest[0] - first) / rest[1] + 1e-9) + 1)).tolist() if rest else [first]
        )
    return found


@contextmanager
def flags_named(prefix: str) -> Iterator[None]:
    """The readers' messages name the history's flags. Another file has its own, such as --curve-unit."""
    try:
        yield
    except InputError as error:
        flags = r"(?:(?<=\()|(?<=, ))--(?=(unit|sheet|dayfirst|monthfirst)[,)])"
        raise InputError(re.sub(flags, f"--{prefix}-", str(error))) from None


def check_not_an_input(target: Path | None, inputs: Sequence[Path | None]) -> None:
    if target and target.exists() and any(path and path.exists() and target.samefile(path) for path in inputs):
        raise InputError(f"{target} is an input to this command, and would be overwritten: choose another name")
