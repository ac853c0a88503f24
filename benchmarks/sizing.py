"""Prints what the kernels would take and give on each card, by the model in card/. Every figure is an estimate."""

import hjmc
from books import mixed_book
from card.clocks import block_clocks, calibration_clocks, paths_per_second
from card.design import CLOCK_HZ, Card, cards
from card.jobs import BOND_TENORS, CLASSICAL_UPDATES, STEPS, TENORS, bond_program, classical_program, compiled
from card.resources import RESOURCES, calibration_unit, card_shares, path_unit, slr_use
from card.whole_jobs import whole_jobs
from hjmc._kernels.program import Program
from measure import show

MOST_OF_A_RESOURCE = 0.7
FEWEST_UPDATES_A_CLOCK = 128  # on a U55C
FEWEST_BOND_TERMS, FEWEST_BOOK_PATHS = 10e9, 105e3  # a second, on a U55C
AMD_UPDATES_A_CLOCK = 4


def _row(label: str, cells: list[str]) -> None:
    print(f"  {label:<48}" + "".join(f"{cell:>13}" for cell in cells))


def _rounded(number: float, digits: int = 2) -> str:
    return f"{float(f'{number:.{digits}g}'):,.0f}"


def _show_units(table: dict[str, Card]) -> None:
    print("Estimated size of one unit, without its links to memory")
    _row("", list(RESOURCES))
    for shape in dict.fromkeys(card.shape for card in table.values()):
        _row(f"paths, {shape.linear_lanes} lanes", [_rounded(used, 3) for used in path_unit(shape)])
    _row("calibrate", [_rounded(used, 3) for used in calibration_unit()])


def _show_cards(table: dict[str, Card], book: Program, bonds: Program) -> None:
    print(f"Estimates for each card, in float32 at {CLOCK_HZ / 1e6:.0f} MHz, without the host's time")
    every = table.values()
    _row("", [name.upper() for name in table])
    _row("path units x lanes", [f"{len(card.path_slrs)} x {card.shape.linear_lanes}" for card in every])
    for i, resource in enumerate(RESOURCES):
        _row(f"{resource}, share of the card", [f"{card_shares(card)[i]:.0%}" for card in every])
    _row("fullest resource of any SLR", [f"{(slr_use(card) / card.slr_resources).max():.0%}" for card in every])
    classical = classical_program()
    _row("tenor updates a clock, peak", [str(card.lanes) for card in every])
    sustained = [paths_per_second(card, classical) * CLASSICAL_UPDATES / CLOCK_HZ for card in every]
    _row("tenor updates a clock, over the whole grid job", [f"{updates:.0f}" for updates in sustained])
    programs = {
        f"grid, {TENORS} tenors x {STEPS} steps": classical,
        "5y x 10y swaption": compiled("laguerre", [hjmc.Swaption(5, 10, 0.03)], "sobol", "exact"),
        "1,000 mixed trades": book,
    }
    for name, program in programs.items():
        _row(f"{name}: clocks a block", [_rounded(block_clocks(card.shape, program)) for card in every])
        _row(f"{name}: paths/s", [_rounded(paths_per_second(card, program)) for card in every])
    terms = [paths_per_second(card, bonds) * len(BOND_TENORS) for card in every]
    _row(f"a sum of {len(BOND_TENORS):,} bonds: billion terms/s", [f"{rate / 1e9:.1f}" for rate in terms])
    _row(
        f"calibration, 1264 x {TENORS}: ms",
        [_rounded(1e3 * calibration_clocks(1264, TENORS) / CLOCK_HZ)] * len(table),
    )


def main() -> None:
    table = cards()
    _show_units(table)
    book, bonds = compiled("laguerre", mixed_book(1000), "sobol", "exact"), bond_program()
    _show_cards(table, book, bonds)
    print("Estimates against the design's aims")
    amd = AMD_UPDATES_A_CLOCK * CLOCK_HZ / CLASSICAL_UPDATES
    show(f"AMD's design, at its peak of {AMD_UPDATES_A_CLOCK} tenors a clock", f"{_rounded(amd, 3)} paths/s")
    lanes = table["u55c"].lanes
    show("U55C, peak tenor updates a clock", str(lanes), str(FEWEST_UPDATES_A_CLOCK), lanes >= FEWEST_UPDATES_A_CLOCK)
    for name, rate, floor in (
        ("paths of the mixed book", paths_per_second(table["u55c"], book), FEWEST_BOOK_PATHS),
        ("bond terms", paths_per_second(table["u55c"], bonds) * len(BOND_TENORS), FEWEST_BOND_TERMS),
    ):
        show(f"U55C, {name} a second", _rounded(rate, 3), _rounded(floor, 3), rate >= floor)
    for name, card in table.items():
        share, most = card_shares(card).max(), MOST_OF_A_RESOURCE
        show(f"{name.upper()}, its fullest resource", f"{share:.1%}", f"under {most:.0%}", share <= most)


if __name__ == "__main__":
    main()
    whole_jobs()
