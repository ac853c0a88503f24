"""A prepared book on a second market, beside its first run."""

import statistics

import hjmc
from desk import desk_book, fitted_model, sofr_index
from isolated import Cost, isolated
from jobs import ONE_THREAD, WHOLE, Figures, Size, check_agreement, metered, run_from_command_line, warm_up
from measure import show, show_ratio

PATHS = 512
_FLOOR = 3


def _timed_runs(count: int) -> tuple[Cost, Cost]:
    """The second market's rates are 25 bp higher, and its volatilities 5 bp. Fitting it is not in the cost."""
    first, second = fitted_model(), fitted_model(change_bp=5, shift_bp=25)
    trades, options = desk_book(sofr_index(), count), {"paths": PATHS, "backend": ONE_THREAD}
    warm_up()

    def first_run():
        book = hjmc.prepare(first, trades, **options)
        book.price()
        return book

    book, first_cost = metered(first_run)
    moved, second_cost = metered(lambda: book.price(second))
    fresh, _ = metered(lambda: hjmc.price(second, trades, **options))  # every strike is a number, so none moves
    answers = ({"prices": Figures.of(result.values, result.stderrs)} for result in (moved, fresh))
    check_agreement("the prepared book", *answers)
    return first_cost, second_cost


def prepared(size: Size = WHOLE) -> None:
    count = size.of(100)
    print(f"The desk's {count} trades, prepared, on a second market, {PATHS} paths: CPU time on one thread")
    if not hasattr(hjmc, "prepare"):
        show("this build has no hjmc.prepare", "", f"{_FLOOR}x", holds=False)
        return
    runs = [isolated(_timed_runs, count) for _ in range(size.rounds)]
    first, second = map(statistics.median_low, zip(*runs, strict=True))
    show("the first run, preparing included", str(first))
    show("the second market", str(second))
    show_ratio("over the first run", first.cpu_seconds / second.cpu_seconds, _FLOOR)


if __name__ == "__main__":
    run_from_command_line(__doc__, {"prepared": prepared})
