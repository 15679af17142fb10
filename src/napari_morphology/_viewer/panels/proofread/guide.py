"""Guide the user: go to a suspect, propose a fix, and take the user's answer."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ...._core.errors import MorphologyError
from ...._core.threads import thread_count, thread_limit
from ...._editing import review, suspects
from ...._editing.actions import Change, SetChecked, SetState, ids_in
from ...._editing.checked import Mark
from ...._editing.edits import Edit, Scene
from ...._editing.frames import Frame
from ...._editing.pictures import Outline, outline_of
from ...._editing.search import SearchResults, SuspectSearch, settings_of
from ...._editing.suspects import DISMISSED, Suspect
from ...execution.worker import Worker

if TYPE_CHECKING:
    from .editor import LabelEditor

SuspectSource = Callable[["LabelEditor"], Callable[[], Iterable[Suspect]]]
# A frame of more pixels than this is searched before Next is pressed.
_SEARCHED_AT_A_PRESS = 2**20
# In labels on disk, this many tiles are searched ahead of each press of Next.
_STORED_TILES_AHEAD = 8
# In the other orders, only a frame of at most so many pixels is searched, for reasons and fixes.
_QUICKLY_SEARCHED = 2**22


class Guide:
    """The guide chooses the next suspect. It searches ahead in a worker of its own."""

    def __init__(
        self, editor: "LabelEditor", worker: Worker, sources: Sequence[SuspectSource]
    ) -> None:
        self._editor, self._worker, self._sources = editor, worker, sources
        self._search: SuspectSearch | None = None
        # This stays true after a failure, so that the search is not tried again and again.
        self._is_searching = False
        self._tiles_ahead = _STORED_TILES_AHEAD
        #: The suspect that is shown, and the fix that Accept would make.
        self.current: Suspect | None = None
        self.fix: Edit | None = None
        # The keys of the suspects that wait until all others have been shown.
        self._postponed: set[tuple[Any, ...]] = set()
        # Each answered suspect, with the undo step of its answer. An undo shows it again.
        self._answered: list[tuple[Any, Suspect]] = []

    def show_next(self, preamble: str = "") -> None:
        editor, scene = self._editor, self._editor.scene()
        search, order = self._search_of(scene), editor.form.order.value
        self._tiles_ahead = _STORED_TILES_AHEAD
        self._is_searching &= self._worker.busy
        done = editor.document.checked.ids_in(scene.labels.frame)
        after = int(editor.layer.selected_label)
        listed = editor.table_order(scene.labels.frame) if order == "table" else None
        sources = [source(editor) for source in self._sources] if order == "suspects" else []
        dismissed, postponed = dict(editor.document.state(DISMISSED)), set(self._postponed)

        def work() -> Suspect | None:
            if order != "suspects":
                label = review.next_unchecked(scene, done, after, listed)
                if math.prod(scene.labels.shape) <= _QUICKLY_SEARCHED:
                    ranking = search.results(scene).ranking
                    if len(rows := np.flatnonzero(ranking.ids == label)):
                        return suspects.of_object(scene, ranking, rows[0])
                words = f"Is label {label} correct?"
                return Suspect((label,), scene.labels.frame, label, 0, words) if label else None
            results = search.results(scene, complete=False)
            further = (each for source in sources for each in source() if each.key not in dismissed)
            ranked = heapq.merge(
                suspects.of_objects(scene, results.ranking, done),
                suspects.of_places(scene, results, dismissed),
                sorted(further, key=_by_falling_score),
                key=_by_falling_score,
            )
            first = None
            for each in ranked:
                if each.key not in postponed:
                    return each
                first = first or each
            return first

        def deliver(found: Suspect | None) -> None:
            if found is None:
                self.forget()
                is_complete = self._share_searched == 1
                left = "No object is left." if is_complete else "Press Next to search further."
                editor.said.emit(f"{preamble} {left}".strip())
                self.search_ahead()
                return
            if found.key in self._postponed and order == "suspects":
                self._postponed.clear()  # All have been shown, so another round begins.
            self._visit(found, preamble)

        editor.run(work, deliver)

    @property
    def _share_searched(self) -> float:
        goes_by_score = self._editor.form.order.value == "suspects"
        return self._search.share_done if self._search and goes_by_score else 1

    def _search_of(self, scene: Scene) -> SuspectSearch:
        if self._search is None or self._search.settings != settings_of(scene):
            self.stop_search()
            self._search, self._tiles_ahead = SuspectSearch(scene), _STORED_TILES_AHEAD
        return self._search

    def search_ahead(self) -> None:
        """Search the frame and follow its edits in the background, so that Next need not wait."""
        try:
            scene = self._editor.scene()
        except MorphologyError:
            return
        search, pixels = self._search_of(scene), math.prod(scene.labels.shape)
        is_needed = self._editor.form.order.value == "suspects" or pixels <= _QUICKLY_SEARCHED
        if not is_needed or self._editor.document.refusal or self._is_searching:
            return
        is_allowed = pixels > _SEARCHED_AT_A_PRESS and self._tiles_ahead > 0
        if search.latest is not None and search.has_edits:
            step: Callable[[Scene], Any] = search.follow_edits
        elif search.share_done < 1 and is_allowed:
            step = search.search_tile
            self._tiles_ahead -= scene.index.is_large
        else:
            return

        def work() -> None:
            with thread_limit(max(thread_count() // 2, 1)):  # The other cores are for gestures.
                step(scene)

        def show_next(_: None) -> None:
            self._is_searching = False
            self.search_ahead()

        self._is_searching = True
        self._worker.submit(work, show_next)

    def stop_search(self) -> None:
        self._worker.cancel()
        self._is_searching = False

    def _visit(self, suspect: Suspect, preamble: str = "") -> None:
        editor = self._editor
        self.forget()
        self._postponed.add(suspect.key)
        editor.go_to_frame(suspect.frame)
        scene = editor.scene()

        def work() -> tuple[Mark, Edit | None, Outline | None]:
            mark = review.mark_of(scene, suspect.label, suspect.box)
            with suppress(MorphologyError):  # Such as a merge with an object that is checked.
                if suspect.fix is not None:
                    return mark, (edit := suspect.fix(scene)), outline_of(scene, edit)
            return mark, None, None

        def deliver(result: tuple[Mark, Edit | None, Outline | None]) -> None:
            mark, fix, outline = result
            editor.go_to(mark)
            self.current, self.fix = suspect, fix
            editor.proposed.emit(outline)
            editor.asked.emit(suspect.reason + f" Accept {suspect.fix_words}." * (fix is not None))
            share = self._share_searched
            editor.said.emit(f"{preamble} {f'{share:.0%} is searched.' * (share < 1)}".strip())

        editor.run(work, deliver)

    def accept(self) -> None:
        suspect, fix = self.current, self.fix
        if suspect is None or fix is None:
            raise MorphologyError("No fix is proposed here. Use a gesture, or press Next.")
        self._editor.write(fix)
        self._remember(suspect)
        self.show_next(fix.sentence)

    def approve(self) -> None:
        editor, suspect = self._editor, self.current
        if suspect is not None and suspect.dismissal is not None:
            editor.document.apply(SetState(DISMISSED, {suspect.key: suspect.dismissal}))
            self._remember(suspect)
            self.show_next("That will not be shown again.")
            return
        scene, label = editor.form.scene(), editor.selected()

        def deliver(mark: Mark) -> None:
            if label not in editor.document.checked.ids_in(mark.frame):
                editor.document.apply(SetChecked(added=[mark]))
                self._remember(suspect)
            self.show_next(f"Label {label} is checked.")

        editor.run(lambda: review.mark_of(scene, label), deliver)

    def _remember(self, suspect: Suspect | None) -> None:
        if suspect is not None:
            self._answered.append((self._editor.document.undo_steps[-1], suspect))

    def forget(self) -> None:
        """Withdraw the question and the proposed fix."""
        if self.current is not None:
            self.current = self.fix = None
            self._editor.proposed.emit(None)
            self._editor.asked.emit("")

    def on_selected(self) -> None:
        if self.current is not None and self.current.label != self._editor.layer.selected_label:
            self.forget()

    def on_changed(self, change: Change) -> None:
        search, steps = self._search, self._editor.document.undo_steps
        if search is not None:
            search.note(change)
        is_undo = change.source == "undo"
        if is_undo and self._answered and all(step is not self._answered[-1][0] for step in steps):
            suspect = self._answered.pop()[1]
            self._editor.queue.append(lambda: self._visit(suspect, "Taken back."))
        elif change.source == "action" and search and (results := search.latest):
            self._postpone_reverse_fixes(change, search.frame, results)

    def _postpone_reverse_fixes(self, change: Change, frame: Frame, results: SearchResults) -> None:
        """Do not propose next to merge what the user has just split, or to split a new merge."""
        ids = change.ids or frozenset()
        written = frozenset().union(*(ids_in(patch.values) for patch in change.patches))
        if len(ids) > 8:
            return
        self._postponed |= {suspects.object_key(frame, a, "fragment", b) for a in ids for b in ids}
        for label in written:
            is_old = label in results.evidence.objects["label"]
            kind = "merged" if is_old else "spurious"
            self._postponed.add(suspects.object_key(frame, label, kind))


def _by_falling_score(suspect: Suspect) -> float:
    return -suspect.score
