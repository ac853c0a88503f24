"""A tape as text, one instruction to a line."""

from hjmc._arrays import Floats
from hjmc._kernels.abi import LINEAR_OPS, RANK, Op
from hjmc._kernels.program import Program

_FORMS = {
    Op.ADD: "{x} + {y}",
    Op.MULTIPLY: "({x}) * ({y})",
    Op.MULTIPLY_ADD: "({x}) * ({y}) + {z}",
    Op.DIVIDE: "({x}) / ({y})",
    Op.MAXIMUM: "max({x}, {y})",
    Op.LESS: "{x} < {y}",
    Op.SELECT: "{x} if {z} else {y}",
    Op.EXP: "exp({x}) + {y}",
    Op.LOG: "log({x})",
    Op.SQRT: "sqrt({x})",
    Op.LOOKUP: "({y}) * table({x})",
    Op.SUM: "sum {x}",
    Op.EMIT: "emit {x}",
}


def tape_text(program: Program) -> str:
    """Registers are r0, r1 ..., and the path's normals z0, z1 ... A linear instruction has a line for each row."""
    lines = []
    for op, dst, a, b, c, quads in program.instructions():
        if op in LINEAR_OPS:
            lines += [_row(op, dst + row, a, c, quads[row::b]) for row in range(b)]
            continue
        k0, k1, k2, k3 = quads[0].tolist()
        text = operation(op, affine(k0, f"r{a}", k1), affine(k2, f"r{c if op == Op.LOOKUP else b}", k3), f"r{c}")
        lines.append(text if op in (Op.SUM, Op.EMIT) else f"r{dst} = {text}")
    return "\n".join(lines)


def affine(scale: float, name: str | None, shift: float) -> str:
    if not (scale and name):
        return f"{shift:.4g}"
    term = name if scale == 1 else f"-{name}" if scale == -1 else f"{scale:.4g} {name}"
    return _tidied(f"{term} + {shift:.4g}")


def operation(op: int, x: str, y: str, z: str) -> str:
    return _tidied(_FORMS[op].format(x=x, y=y, z=z))


def _row(op: int, dst: int, first: int, count: int, slabs: Floats) -> str:
    weights, source = slabs[:, 1 : 1 + RANK].ravel()[:count].tolist(), "z" if op == Op.SHOCK else "r"
    terms = [affine(weight, f"{source}{first + i}", 0.0) for i, weight in enumerate(weights) if weight]
    if op in (Op.ACCUMULATE, Op.SHOCK):
        return _tidied(f"r{dst} += {' + '.join(terms) or 0}")
    total = _tidied(" + ".join([*terms, f"{slabs[0, 0]:.4g}"]))
    return f"r{dst} = {f'2^({total})' if op == Op.BONDS else total}"


def _tidied(text: str) -> str:
    return text.removesuffix(" + 0").removesuffix(" + -0").replace("+ -", "- ")
