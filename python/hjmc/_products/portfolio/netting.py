"""Each row's netting set. Exposure nets by them, so two counterparties must never run together in silence."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from hjmc._products.portfolio.columns import IGNORE_OPTION, heading_words, lesser_column, netting_rank
from hjmc._reading import Record, Records, is_missing, listed, shown

# An unknown encoding, a formula in place of its value, or a spreadsheet's error
_UNREADABLE = re.compile(r"\ufffd|^=formula|^#(n/a|ref!|value!|name\?|div/0!|num!|null!|spill!|#+$)", re.IGNORECASE)


class Netting(NamedTuple):
    sets: dict[str, str]  # by trade
    headings: list[str]  # of the columns that gave them
    notes: list[str]
    warnings: list[str]


def netting_of(found: Records, rows: Mapping[str, Record]) -> Netting:
    """From the best column that is filled in. `rows` are by their trades' names."""
    columns = [found.position("netting_set")] if "netting_set" in found.columns else []
    columns += [at for at in found.unread if lesser_column(found.heading_at(at)) == "netting_set"]
    cells = {at: {name: _cell(record, at) for name, record in rows.items()} for at in columns}
    ranks = {at: netting_rank(found.heading_at(at)) for at in columns if any(cells[at].values())}
    best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    netting = Netting({}, [found.heading_at(at) for at in best], [], [])
    if not best:
        return netting
    heading, unreadable = shown(netting.headings[0]), []
    for name, record in rows.items():
        names = [cells[at][name] for at in best if cells[at][name]]
        if any(map(_UNREADABLE.search, names)):  # such names would run together
            unreadable.append(record.place)
            netting.sets[name] = f"{name} (alone)"
        elif names:
            netting.sets[name] = " / ".join(dict.fromkeys(names))
    if len(best) > 1:
        netting.notes.append(f"Several columns are headed {heading}, so trades net only where they agree in each.")
    if len({name.casefold() for name in netting.sets.values()}) < len(set(netting.sets.values())):
        netting.notes.append(f"Some names under {heading} differ only in case, and are taken as different sets.")
    if unreadable:
        netting.warnings.append(
            f"{found.name}: {heading} cannot be read in {listed(unreadable, 3)}, so each such trade nets with nothing. "
            "Mend any formula there, and save the file as UTF-8"
        )
    parties = [at for at in ranks if at not in best and "netting" not in heading_words(found.heading_at(at))]
    if parties and "netting" in heading_words(netting.headings[0]):
        party = min(parties, key=ranks.__getitem__)
        if shared := _shared(netting.sets, cells[party]):
            netting.warnings.append(
                f"{found.name}: trades net by {heading}, though {shared} under {shown(found.heading_at(party))}. "
                f"List the column that does not give the netting sets in ignore= {IGNORE_OPTION}"
            )
    return netting


def _cell(record: Record, position: int) -> str:
    text = " ".join(record.cell_at(position).split())  # a no-break space must not split a set
    return "" if is_missing(text) and not _UNREADABLE.search(text) else text


def _shared(sets: Mapping[str, str], parties: Mapping[str, str]) -> str | None:
    """The first set that has several counterparties, in words."""
    members = defaultdict[str, dict[str, str]](dict)
    for name, netting_set in sets.items():
        if party := parties[name]:
            members[netting_set].setdefault(party.casefold(), shown(party))
    several = (f"{shown(name)} has {listed([*of.values()], 3)}" for name, of in members.items() if len(of) > 1)
    return next(several, None)
