"""Value at risk by full revaluation, of a desk's dated book, beside one price of it."""

import time

import hjmc
from desk import desk_book, historical_model, sofr_index
from hjmc._market.synthetic import synthetic_history
from measure import show

MOVES = 1250


def revaluation(count: int = 1000) -> None:
    print(f"Value at risk by full revaluation of {count:,} dated trades, over {MOVES:,} moves: CPU time")
    model, history = historical_model(), synthetic_history(rows=MOVES + 1)
    book = desk_book(sofr_index(), count, bermudans=1)
    hjmc.price(model, book[:10], method="auto")  # so that no import is timed
    started = time.process_time()
    hjmc.price(model, book, method="auto", paths=8192)
    priced = time.process_time()
    risk = hjmc.value_at_risk(model, book, history)
    seconds = time.process_time() - priced
    if risk.moves != MOVES or not risk.revalued[risk.profits <= -risk.value].all():
        raise SystemExit("a move in the tail was not revalued")
    show("value at risk, and the linear figure", f"{risk.value:,.0f} ± {risk.stderr:,.0f}, {risk.linear:,.0f}")
    show(f"moves on which its {risk.simulated} Bermudans were simulated", f"{risk.revalued.sum()}")
    show("in prices of the book", f"{seconds / (priced - started):.0f}")
    show("hjmc", f"{seconds:.1f} s", "under 120 s", seconds < 120)


if __name__ == "__main__":
    revaluation()
