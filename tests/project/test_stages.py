"""The architecture page's graph and tape are those that the engine prints."""

import re
from pathlib import Path

import hjmc
from hjmc._ir.printing import graph_text
from hjmc._kernels.printing import tape_text
from hjmc._pricing.engine import Engine
from hjmc._products.trades import as_trades
from hjmc._valuing.tracing import trace_trade

PAGE = Path(__file__).resolve().parents[2] / "docs" / "architecture.md"
MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)


def engine():
    return Engine.checked(MODEL, seed=0, sampler="sobol", scheme="exact", backend=None)


def test_the_page_follows_a_swaption_through_the_stages():
    trades, tracer = as_trades(hjmc.Swaption(2, 2, 0.03)), engine().tracer()
    ((_, node, _, _),) = trace_trade(tracer, trades[0]).payments
    graph, tape = re.findall(r"```text\n(.*?)\n```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    assert graph_text(tracer.graph, [node]) == graph
    assert tape_text(engine().compile(trades).program) == tape


def test_a_graph_shows_its_parameters_and_a_tape_its_lookups():
    def later_value(market):
        yield 1, market.value(1, hjmc.Swaption(2, 2, 0.03))

    trades, tracer = as_trades(later_value), engine().tracer()
    text = graph_text(tracer.graph, [node for _, node, _, _ in trace_trade(tracer, trades[0]).payments])
    assert "[parameter 0]" in text
    assert text.count("[table ") == tape_text(engine().compile(trades).program).count("table(") == 1
