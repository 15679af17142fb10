"""Find operations and panels by any of their names."""

from difflib import SequenceMatcher

from ..._core.catalog.operations import Operation, search_key
from ..._operations import catalog
from .index import PANELS, PanelEntry

_CLOSE_SPELLING = 0.8


def _rank(entry: Operation | PanelEntry, query: str) -> int | None:
    """Return how well an entry matches, where lower is better, or None if it does not match."""
    own = [search_key(entry.name), search_key(entry.title)]
    names, wanted = [*own, *map(search_key, entry.aliases)], search_key(query)
    more = [entry.family.value, *entry.settings] if isinstance(entry, Operation) else []
    text = " ".join([*names, *map(search_key, [entry.summary, *more])])
    tests = (
        wanted in own,
        wanted in names,
        any(wanted in name for name in own),
        any(wanted in name for name in names),
        all(search_key(word) in text for word in query.split()),
        any(SequenceMatcher(None, wanted, name).ratio() >= _CLOSE_SPELLING for name in names),
    )
    return tests.index(True) if any(tests) else None


def search(query: str) -> list[Operation | PanelEntry]:
    """Return the entries that match, best first. An empty query matches all of them."""
    entries: list[Operation | PanelEntry] = [*catalog().values(), *PANELS]
    ranks = {entry: _rank(entry, query) for entry in entries}
    found = {entry: rank for entry, rank in ranks.items() if rank is not None}
    return sorted(found, key=found.__getitem__)
