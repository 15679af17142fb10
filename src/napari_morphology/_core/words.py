"""Numbers and lists as they read in a sentence."""

from collections.abc import Iterable, Sequence


def sentence(clause: str) -> str:
    """Return the clause with a capital letter and a full stop."""
    return f"{clause[:1].upper()}{clause[1:]}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(ids: Sequence[object]) -> str:
    """Join ids or names into a text such as "3, 5 and 8"."""
    *first, last = [*map(str, ids[:5]), f"{len(ids) - 5:,} more"] if len(ids) > 6 else map(str, ids)
    return f"{', '.join(first)} and {last}" if first else last


def by_sides(lengths: Iterable[float], form: str = "") -> str:
    """Join the lengths into a text such as "2 × 0.5 × 0.5", each in the format `form`."""
    return " × ".join(format(length, form) for length in lengths)
