"""The public names, signatures and flags. A released line of surface.txt may gain options, and may never go.

To write the file again: python tests/project/test_surface.py > tests/project/surface.txt
"""

import inspect
import pkgutil
from pathlib import Path

import click

import hjmc
from hjmc._cli.main import main

# Users get these from a function, so their constructors are private.
RETURNED = {"Backend", "Backtest", "Curve", "Exposure", "HJM", "Hedge", "Ladder", "Market", "Model", "PCA", "Result"}
RETURNED |= {"MartingaleCheck", "Prepared", "Scenarios", "ValueAtRisk"}


def signature(function):
    found = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in found.parameters.values() if one.name not in ("self", "cls")]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def members(kind):
    ours = [vars(base) for base in kind.__mro__ if base.__module__.startswith("hjmc")]
    annotated = (inspect.get_annotations(base) for base in kind.__mro__ if base.__module__.startswith("hjmc"))
    for name in sorted({name for names in (*ours, *annotated) for name in names if not name.startswith("_")}):
        member = getattr(kind, name, None)
        yield name + (signature(member) if inspect.isroutine(member) else "")


def surface():
    for module in hjmc, hjmc.backends, hjmc.plots, hjmc.vitis:
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(thing) and issubclass(thing, Exception):
                yield f"{path}: {', '.join(base.__name__ for base in thing.__bases__)}"
            elif callable(thing):
                yield path + ("" if name in RETURNED else signature(thing))
                yield from (f"{path}.{member}" for member in (members(thing) if inspect.isclass(thing) else ()))
    context = click.Context(main)
    for name in main.list_commands(context):
        options = (one for one in main.get_command(context, name).params if isinstance(one, click.Option))
        yield from sorted(f"hjmc {name} {' '.join([*one.opts, *one.secondary_opts])}" for one in options)


def test_the_surface_is_the_pinned_one():
    assert list(surface()) == Path(__file__).with_name("surface.txt").read_text().splitlines()


def test_every_other_module_is_private():
    for package in hjmc, hjmc.backends, hjmc.plots:
        found = {module.name for module in pkgutil.iter_modules(package.__path__)}
        assert {name for name in found if not name.startswith("_") and "hjmc" not in name} <= set(package.__all__)


def test_public_names_have_docstrings():
    for module in hjmc, hjmc.backends, hjmc.plots, hjmc.vitis:
        for name in module.__all__:
            assert not (getattr(module, name).__doc__ or f"{name}(").startswith(f"{name}("), name


if __name__ == "__main__":
    print(*surface(), sep="\n")
