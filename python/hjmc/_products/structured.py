"""Path-dependent coupons."""

from dataclasses import KW_ONLY, dataclass, field

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._ir.value import Amount, maximum
from hjmc._products.instrument import Instrument, checked_rate
from hjmc._products.market import CashFlows, Market
from hjmc._products.schedule import period_count, periods

_ROUNDING = 1e-6  # coupons that add up to the target exactly may miss it by this share in float32


def _coupon(name: str, value: object) -> float:
    """A coupon of 1 is how a digital is written."""
    return 1.0 if _checks.number(name, value) == 1 else checked_rate(name, value)


@dataclass(frozen=True, repr=False)
class RangeAccrual(Instrument):
    """Each period pays `coupon` on the share of its fixings at which lower <= rate < upper.

    The rate is the simple one for `index_tenor` years. Fixings are evenly spaced from the start of the period.
    There is no principal: add a `ZeroCouponBond` for a note.
    """

    maturity: float
    coupon: float = field(metadata={"check": _coupon})
    lower: float
    upper: float
    _: KW_ONLY
    start: float = 0.0
    frequency: int = 4
    index_tenor: float = 0.25
    fixings_per_year: int = 252

    def _check_terms(self) -> None:
        _checks.number("maturity, which is counted from today,", self.maturity, above=self.start)
        _checks.number("upper", self.upper, above=self.lower)
        period_count(self.maturity - self.start, max(self.frequency, self.fixings_per_year))

    def _operations(self) -> int:
        return 4 * period_count(self.maturity - self.start, max(self.frequency, self.fixings_per_year))

    def _cash_flows(self, market: Market) -> CashFlows:
        for pay, amount, fixings in self._accruals():
            rates = (market.rate(fixing, self.index_tenor) for fixing in fixings)
            yield pay, amount * sum((rate < self.upper) - (rate < self.lower) for rate in rates)

    def _accruals(self) -> list[tuple[float, float, list[float]]]:
        """For each period: its payment date, what one fixing in range earns, and the fixing dates."""
        accruals = []
        for start, end in periods(self.start, self.maturity, self.frequency):
            count = max(1, round((end - start) * self.fixings_per_year))
            spacing = (end - start) / count
            accruals.append((end, self.coupon * spacing, [start + i * spacing for i in range(count)]))
        return accruals


@dataclass(frozen=True, repr=False)
class TargetRedemptionNote(Instrument):
    """An inverse floater that repays its notional once its coupons add up to `target`.

    Each period pays max(strike - leverage * rate, 0) a year, on the simple rate fixed at its start. The coupon
    that reaches the target is cut to meet it, and any shortfall is made up at `maturity`.
    """

    maturity: float
    strike: float
    target: float
    _: KW_ONLY
    leverage: float = 1.0
    frequency: int = 4

    def _check_terms(self) -> None:
        _checks.number("maturity", self.maturity, above=0)
        if self.target > 2:
            raise InputError(f"target is a decimal (0.15 is 15% of the notional), so {self.target:g} is out of range")
        period_count(self.maturity, self.frequency)

    def _operations(self) -> int:
        return 7 * period_count(self.maturity, self.frequency)

    def _cash_flows(self, market: Market) -> CashFlows:
        owed: Amount = self.target
        alive: Amount = 1.0
        short_by: Amount = self.target  # not floored, so that no path rests at the barrier, and its ramp is centred
        for fix, pay in periods(0.0, self.maturity, self.frequency)[:-1]:
            coupon = (pay - fix) * maximum(self.strike - self.leverage * market.rate(fix, pay - fix), 0.0)
            short_by = short_by - coupon
            still_owed, survives = maximum(short_by, 0.0), short_by > _ROUNDING * self.target
            yield pay, (owed - still_owed) + (alive - survives)
            owed, alive = still_owed, survives
        yield self.maturity, owed + alive
