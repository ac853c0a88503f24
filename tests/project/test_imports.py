"""Imports follow the flow of data, one way."""

import ast
import graphlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2] / "python" / "hjmc"
LAYERS = """
    _errors _arrays _checks _files _blas _limits _rounding _notes _display _cpu _xrt
    _reading _market _kernels backends _models vitis _products _compiler _pricing _download _risk plots
    _report _cli __main__
""".split()  # noqa: SIM905
LIBRARIES_OWN = ("_replace", "_make", "_fields", "_asdict", "_metadata")  # of named tuples, and of pandas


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


def private(name):
    return name.startswith("_") and not name.startswith("__")


def test_no_floor_touches_anothers_underscored_names():
    """It asks that floor's `inner` module instead. A name counts as a floor's own if one of its classes has it."""
    owned, touched = defaultdict(set), []
    for path in PACKAGE.rglob("*.py"):
        floor = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                members = (getattr(member, "target", member) for member in node.body)
                owned[floor] |= {getattr(member, "name", None) or getattr(member, "id", None) for member in members}
            elif isinstance(node, ast.Attribute) and private(node.attr):
                if ast.unparse(node.value) in ("self", "cls"):
                    owned[floor] |= {node.attr} if isinstance(node.ctx, ast.Store) else set()
                elif node.attr not in LIBRARIES_OWN:
                    touched.append((floor, node.attr, f"{path.name}:{node.lineno}"))
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("hjmc."):
                assert not any(private(alias.name) for alias in node.names), f"{path}:{node.lineno}"
    assert len(touched) > 100
    assert [place for floor, name, place in touched if name not in owned[floor]] == []


def test_no_module_of_the_models_imports_another_that_imports_it():
    """Inside functions too, where Python would allow it."""
    graph = {}
    for path in (PACKAGE / "_models").rglob("*.py"):
        imports = (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom))
        graph[".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)] = {node.module for node in imports}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("hjmc._models.saving") < order.index("hjmc._models.model") < order.index("hjmc._models.loading")


def test_importing_the_package_loads_none_of_it():
    code = "import sys, hjmc; print(*(name for name in sys.modules if name.startswith(('hjmc.', 'numpy', 'pandas'))))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
