"""Headings of columns that cannot change a trade's cash flows. The list is closed, so a new heading is a doubt."""

import re

_OWNERS = (
    "trader, desk, book, trading book, portfolio, folder, strategy, account, fund, entity, legal entity, own entity, "
    "booking entity, branch, business unit, cost centre, cost center, sales, salesperson, marketer, broker, user, "
    "owner, manager, issuer, custodian, venue, platform, clearing house, ccp, clearing broker, source, system, "
    "source system, ticket, external, internal, external trade, internal trade, package, position, contract, "
    "confirmation, security, bloomberg, bbg, country, region, sector, industry, hedge, project"
)
_LABELS = (
    "comment, comments, note, notes, remark, remarks, memo, tag, tags, purpose, hedge designation, "
    "accounting treatment, asset class, ticker, figi, ric, uti, usi, upi, lei, wkn, row, row number, line, no, "
    "version, cleared, rating, credit rating, counterparty rating, is aggregated, confirmed, confirmation status, "
    "created, created by, created at, created on, modified, modified by, updated, updated by, last updated, "
    "last modified, booked by, entered by, approved by, entry date, booking date, timestamp, trade time, "
    "execution time, execution timestamp"
)
# Another system's results, and what follows from the terms
_FIGURES = (
    "npv, pv, mtm, mark to market, market value, mv, fair value, present value, book value, value, cost, price, "
    "clean price, dirty price, market price, last price, purchase price, average price, bid, ask, mid, yield, ytm, "
    "yield to maturity, accrued, accrued int, accrued interest, accrual fraction, ttm, time to maturity, "
    "years to maturity, days to maturity, remaining life, maturity bucket, duration, modified duration, mod duration, "
    "effective duration, convexity, dv01, pv01, bpv, delta, gamma, vega, theta, pnl, p&l, daily pnl, unrealised pnl, "
    "unrealized pnl, cva, dva, par rate, implied vol, implied volatility, weight, percent weight, % of fund, "
    "% of net assets, percent outstanding, shares held, change from prior week, change from prior year, "
    "next payment date, next coupon date, last payment date, next reset date, next fixing date"
)
# Paid to others than the counterparty, or empty of meaning without an amount, whose own column is judged
_COSTS = (
    "brokerage, commission, broker fee, brokerage fee, clearing fee, execution fee, fee date, fee currency, fee ccy, "
    "upfront date, upfront currency, premium date, premium currency, premium ccy"
)
_PARTIES = "counterparty, cpty, client, customer, dealer, bank, master agreement, agreement, isda, csa"
_UNIT = re.compile(r"[(\[ _](%|[$€£¥]|bps?|years?|usd|eur|gbp|jpy)[)\]]?$", re.IGNORECASE)


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _named(parties: str) -> set[str]:
    endings = "", "id", "name", "code", "ref", "reference", "number", "lei"
    return {_key(party) + ending for party in parties.split(", ") for ending in endings}


_HARMLESS = {_key(heading) for heading in f"{_LABELS}, {_FIGURES}, {_COSTS}".split(", ")}
_HARMLESS |= _named(_OWNERS) - {"position", "contract", "security"}  # alone, these may hold a size or a type
_BESIDE_NETTING_SETS = _named(_PARTIES) - {"csa"}


def is_harmless(heading: str, *, netted: bool) -> bool:
    """Who is on the other side is harmless only in a file that gives its netting sets."""
    stems = {_key(heading[:100]), _key(_UNIT.sub("", heading[:100]))}
    return heading == "#" or bool(stems & _HARMLESS or (netted and stems & _BESIDE_NETTING_SETS))
