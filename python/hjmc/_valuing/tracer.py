"""The market that payoffs are traced against. Tracing simulates nothing, and changes nothing but this object."""

from collections.abc import Hashable

from hjmc._ir.parameters import MarketData
from hjmc._market.curve import Curve
from hjmc._products.cva import CVA
from hjmc._products.exercisable import Exercisable
from hjmc._products.market import CashFlows, Portfolio
from hjmc._products.trades import as_trades
from hjmc._valuing.credit_losses import credit_losses
from hjmc._valuing.exercise import right_of
from hjmc._valuing.netting import NettingSet
from hjmc._valuing.recording import Recording, key_of


class Tracer(Recording):
    def __init__(self, curve: Curve, data: MarketData) -> None:
        super().__init__(curve, data)
        self._sets: dict[Hashable, NettingSet] = {}

    def close(self) -> None:
        super().close()
        self._sets.clear()

    def _netting_set(self, instruments: Portfolio) -> NettingSet:
        trades = as_trades(instruments)
        if (key := tuple(key_of(trade.payoff) for trade in trades)) not in self._sets:
            self._sets[key] = NettingSet(self, trades)
        return self._sets[key]

    def _exercised(self, option: Exercisable) -> CashFlows:
        right = right_of(self, option)
        return right.cash_flows() if right else ()

    def _credit_losses(self, adjustment: CVA) -> CashFlows:
        return credit_losses(self, adjustment, [self._netting_set(payoffs) for payoffs in adjustment._sets()])
