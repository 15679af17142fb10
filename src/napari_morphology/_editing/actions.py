"""Actions change a document. Applying an action returns its inverse, which undoes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from .._core.arrays import Array
from .._core.calling.updates import Patch
from .._core.space.boxes import Box, joined
from .checked import Mark
from .frames import Frame

if TYPE_CHECKING:
    from .document import Document

ChangeSource = Literal["action", "brush", "undo", "redo", "script"]
#: A box, and the ids that were written or overwritten in it, or None if they are not known.
Region = tuple[Box, frozenset[int] | None]


@dataclass
class Change:
    """A change describes what one step has done to a document."""

    source: ChangeSource
    #: Every changed pixel lies in the box of one of these.
    regions: list[Region] = field(default_factory=list)
    #: The new pixels, as far as the document wrote them or was told of them.
    patches: list[Patch] = field(default_factory=list)
    #: The keys that changed, by the name of their state. The keys of "checked" are (frame, id).
    states: dict[str, set[Any]] = field(default_factory=dict)
    #: The checks that were withdrawn because their objects changed.
    withdrawn: list[Mark] = field(default_factory=list)

    @property
    def boxes(self) -> list[Box]:
        return [box for box, _ in self.regions]

    @property
    def box(self) -> Box:
        """Return one box around all changed pixels. It is empty if only state has changed."""
        return joined(self.boxes)

    @property
    def ids(self) -> frozenset[int] | None:
        known = [ids for _, ids in self.regions if ids is not None]
        return frozenset().union(*known) if len(known) == len(self.regions) else None

    def add_patch(self, patch: Patch, old: Array) -> None:
        self.patches.append(patch)
        self.regions.append((patch.box(), ids_in(old) | ids_in(patch.values)))


def ids_in(values: Array) -> frozenset[int]:
    """Return the ids among `values`, without 0."""
    flat = np.ravel(values)
    # Labels come in long runs, so this leaves little to sort.
    starts = flat[1:][flat[1:] != flat[:-1]]
    return frozenset([*flat[:1].tolist(), *np.unique(starts).tolist()]) - {0}


class Action(Protocol):
    def apply(self, document: "Document", change: Change) -> "Action":
        """Change the document, describe that in `change`, and return the inverse action."""


@dataclass(frozen=True)
class SetPixels:
    patch: Patch

    def apply(self, document: "Document", change: Change) -> Action:
        return document.set_pixels(self.patch, change) if self.patch.values.size else self


@dataclass(frozen=True)
class RenameIds:
    """Give some objects in a frame of large labels another id, or 0. No stored voxel is touched."""

    frame: Frame
    ids: Sequence[int]
    into: int

    def apply(self, document: "Document", change: Change) -> Action:
        return document.labels.rename(self.frame, self.ids, self.into).apply(document, change)


@dataclass(frozen=True)
class SetChecked:
    added: Sequence[Mark] = ()
    removed: Sequence[Mark] = ()

    def apply(self, document: "Document", change: Change) -> Action:
        marks = [*self.removed, *self.added]
        old = [each for each in map(document.checked.remove, marks) if each is not None]
        for mark in self.added:
            document.checked.add(mark)
        if old or self.added:
            change.states.setdefault("checked", set()).update((m.frame, m.label) for m in marks)
        return SetChecked(old, self.added)


@dataclass(frozen=True)
class SetState:
    """Set some keys of a named state, such as the parents of tracks. None deletes a key."""

    name: str
    values: Mapping[Any, Any]

    def apply(self, document: "Document", change: Change) -> Action:
        state = document.states.setdefault(self.name, {})
        old = {key: state.get(key) for key, new in self.values.items() if state.get(key) != new}
        for key in old:
            if self.values[key] is None:
                del state[key]
            else:
                state[key] = self.values[key]
            change.states.setdefault(self.name, set()).add(key)
        return SetState(self.name, old)


@dataclass(frozen=True)
class Group:
    """Apply several actions in order. If one fails, those before it are undone."""

    actions: Sequence[Action]

    def apply(self, document: "Document", change: Change) -> Action:
        inverses: list[Action] = []
        try:
            for action in self.actions:
                inverses.append(action.apply(document, change))
        except BaseException:
            Group(inverses[::-1]).apply(document, change)
            raise
        return Group(inverses[::-1])
