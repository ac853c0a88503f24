"""Imports follow the flow of data, one way."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2] / "python" / "hjmc"
LAYERS = """
    _errors _arrays _checks _files _blas _limits _rounding _notes _display _cpu _xrt
    _reading _market _kernels backends _models vitis _ir _products _valuing _compiler _pricing _download _risk plots
    _report _cli __main__
""".split()  # noqa: SIM905


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("hjmc.") and name != "hjmc.__version__")


def test_no_module_imports_from_a_later_layer():
    modules = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})
    assert modules
    for path in modules:
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert set(imported_layers(path)) <= set(LAYERS[: LAYERS.index(layer) + 1]), path


def imports_by_module():
    """Inside functions too, where Python would allow a circle."""
    paths = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    paths = {f"hjmc.{name}".removesuffix(".__init__"): path for name, path in paths.items() if name != "__init__"}
    return {name: {module for module in imported(path, paths) if module != name} for name, path in paths.items()}


def imported(path, modules):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_files_import_each_other_in_a_circle():
    graph = imports_by_module()
    # The one exception: `Curve.from_swaps` is a public method of the base class, and builds a subclass.
    graph["hjmc._market.curve"].remove("hjmc._market.swap_curve")
    graph["hjmc._market.curve"].remove("hjmc._market.dated.index")
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("hjmc._ir.graph") < order.index("hjmc._valuing.tracer") < order.index("hjmc._pricing.engine")


def test_importing_the_package_loads_none_of_it():
    code = "import sys, hjmc; print(*(name for name in sys.modules if name.startswith(('hjmc.', 'numpy', 'pandas'))))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
