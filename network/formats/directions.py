"""Which way each road may be driven."""

from collections.abc import Mapping, Sequence

from ...core.words import counted
from ...files.spelling.names import fold, key, node_name, truth
from ...files.tables.table import Table
from ..build import Draft

FORWARD, BOTH, BACKWARD, NEITHER = 1, 0, -1, 2

# OpenStreetMap's words, then the letters of ArcGIS and of Geofabrik's shapefiles.
_WAYS = {"-1": BACKWARD, "reverse": BACKWARD, "reversible": BOTH, "alternating": BOTH, "both": BOTH}
_WAYS |= {"forward": FORWARD, "backward": BACKWARD, "closed": NEITHER}
_WAYS |= {"ft": FORWARD, "tf": BACKWARD, "b": BOTH}
_FROM_OR_TO = {"f": FORWARD, "t": BACKWARD}


def ways_of(name: str, cells: Sequence[str], *, lettered: bool = False) -> dict[str, int | None]:
    """The direction that each value in a column such as `oneway` stands for, or None if it is not known.

    In a column that has B for both, F and T mean forward and backward, not false and true. Beside letters for
    directions, N means a road that is closed both ways, as in ArcGIS.
    """
    spelt = {cell: fold(node_name(cell)) for cell in set(cells)}
    coded = _WAYS | (_FROM_OR_TO if lettered or "b" in spelt.values() else {})
    used = set(spelt.values())
    if "y" not in used and ({"ft", "tf"} & used or ("b" in used and _FROM_OR_TO.keys() & used)):
        coded["n"] = NEITHER
    yes, no = (BOTH, FORWARD) if key(name).startswith(("two", "bi")) else (FORWARD, BOTH)
    answers = {True: yes, False: no, None: None}
    return {cell: coded.get(word, answers[truth(word)]) for cell, word in spelt.items()}


def warn_of_closed(draft: Draft, name: str, cells: Sequence[str], meanings: Mapping[str, int | None]) -> None:
    if closed := [cell for cell in cells if meanings[cell] == NEITHER]:
        flag = f"with {name} = {min(closed)!r}"
        roads = counted(len(closed), f"road {flag} is", f"roads {flag} are")
        draft.warn(f"{roads} closed both ways, and left out. For a two-way road, write B there.")


def add_flagged(draft: Draft, table: Table, at: int, meanings: Mapping[str, int | None], blank: str) -> None:
    """Turn or double each link as the table's column `at` says. `blank` is what an empty cell counts as."""
    ways = [meanings[cell or blank] for cell in table.column(at)]
    if None in ways:
        row = ways.index(None)
        raise table.error(row, f"{table.names[at]!r} is {table.rows[row][at]!r}. Write true or false.")
    pairs = list(zip(draft.links, ways, strict=True))
    draft.links = [link.reverse() if way == BACKWARD else link for link, way in pairs]
    draft.add_reverse_links(link for link, way in pairs if way == BOTH)
    draft.notes.append(f"links are one-way or two-way as {table.names[at]!r} says")


def add_unflagged(draft: Draft, two_way: bool | None, *, paired_share: float = 0.0) -> None:
    """Without `two_way`, links are taken as one-way if more than `paired_share` are listed both ways."""
    if two_way is None:
        listed = {link[:2] for link in draft.links if link.start != link.end}
        single = sum((end, start) not in listed for start, end in listed)
        paired = len(listed) - single
        two_way = single > 0 and paired <= paired_share * len(listed)
        if two_way:
            few = "few links are" if paired else "no link is"
            draft.warn(f"{few} listed both ways, so every road is taken as two-way. two_way settles it.")
        elif single:
            have = "has no way back and stays" if single == 1 else "have no way back and stay"
            draft.warn(f"{single} of {counted(len(listed), 'link')} {have} one-way. two_way settles it.")
    if two_way:
        draft.add_reverse_links()
    note_ways(draft, two_way)


def note_ways(draft: Draft, two_way: bool) -> None:
    draft.notes.append("every link is two-way" if two_way else "links are one-way, as listed")
