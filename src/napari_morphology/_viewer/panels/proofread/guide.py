"""The loop of proofreading: going to a suspect, proposing a fix, and taking the user's answer."""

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
from ...._editing.pictures import Outlined, outcome_of
from ...._editing.survey import Findings, Survey, settings_of
from ...._editing.suspects import DISMISSED, Suspect
from ...execution.worker import Worker

if TYPE_CHECKING:
    from .proofreader import Proofreader

Source = Callable[["Proofreader"], Callable[[], Iterable[Suspect]]]
# A frame of more pixels than this is searched before Next is pressed.
_SEARCHED_AT_A_PRESS = 2**20
# Of labels on disk, so many tiles are searched ahead of each press of Next.
_STORED_TILES_AHEAD = 8
# In the other orders, only a frame of at most so many pixels is searched, for reasons and fixes.
_QUICKLY_SEARCHED = 2**22


class Guide:
    """The guide chooses the next suspect. It searches ahead in `searcher`, beside the gestures."""

    def __init__(self, reader: "Proofreader", searcher: Worker, sources: Sequence[Source]) -> None:
        self._reader, self._searcher, self._sources = reader, searcher, sources
        self._survey: Survey | None = None
        # This stays true after a failure, so that the search is not tried again and again.
        self._is_searching = False
        self._tiles_ahead = _STORED_TILES_AHEAD
        #: The suspect on show, and the fix that Accept would make.
        self.current: Suspect | None = None
        self.fix: Edit | None = None
        # The keys of the suspects that wait until all others have been shown.
        self._passed: set[tuple[Any, ...]] = set()
        # Each suspect that was answered, by the step of the history that would take that back.
        self._answered: list[tuple[Any, Suspect]] = []

    def go_on(self, preamble: str = "") -> None:
        reader, scene = self._reader, self._reader.scene()
        survey, order = self._survey_of(scene), reader.form.order.value
        self._tiles_ahead = _STORED_TILES_AHEAD
        self._is_searching &= self._searcher.busy
        done = reader.document.checked.done(scene.labels.frame)
        after = int(reader.layer.selected_label)
        listed = reader.table_order(scene.labels.frame) if order == "table" else None
        sources = [source(reader) for source in self._sources] if order == "suspects" else []
        dismissed, passed = dict(reader.document.state(DISMISSED)), set(self._passed)

        def work() -> Suspect | None:
            if order != "suspects":
                label = review.next_unchecked(scene, done, after, listed)
                if math.prod(scene.labels.shape) <= _QUICKLY_SEARCHED:
                    ranking = survey.findings(scene).ranking
                    if len(rows := np.flatnonzero(ranking.ids == label)):
                        return suspects.of_object(scene, ranking, rows[0])
                words = f"Is label {label} correct?"
                return Suspect((label,), scene.labels.frame, label, 0, words) if label else None
            findings = survey.findings(scene, complete=False)
            further = (each for source in sources for each in source() if each.key not in dismissed)
            ranked = heapq.merge(
                suspects.of_objects(scene, findings.ranking, done),
                suspects.of_places(scene, findings, dismissed),
                sorted(further, key=_by_falling_score),
                key=_by_falling_score,
            )
            first = None
            for each in ranked:
                if each.key not in passed:
                    return each
                first = first or each
            return first

        def deliver(found: Suspect | None) -> None:
            if found is None:
                self.forget()
                is_complete = self._share_searched == 1
                left = "No object is left." if is_complete else "Press Next to search further."
                reader.said.emit(f"{preamble} {left}".strip())
                self.search_ahead()
                return
            if found.key in self._passed and order == "suspects":
                self._passed.clear()  # All have been shown, so another round begins.
            self._visit(found, preamble)

        reader.run(work, deliver)

    @property
    def _share_searched(self) -> float:
        goes_by_score = self._reader.form.order.value == "suspects"
        return self._survey.share_done if self._survey and goes_by_score else 1

    def _survey_of(self, scene: Scene) -> Survey:
        if self._survey is None or self._survey.settings != settings_of(scene):
            self.stop_search()
            self._survey, self._tiles_ahead = Survey(scene), _STORED_TILES_AHEAD
        return self._survey

    def search_ahead(self) -> None:
        """Search the frame and follow its edits in the background, so that Next need not wait."""
        try:
            scene = self._reader.scene()
        except MorphologyError:
            return
        survey, pixels = self._survey_of(scene), math.prod(scene.labels.shape)
        is_needed = self._reader.form.order.value == "suspects" or pixels <= _QUICKLY_SEARCHED
        if not is_needed or self._reader.document.refusal or self._is_searching:
            return
        is_allowed = pixels > _SEARCHED_AT_A_PRESS and self._tiles_ahead > 0
        if survey.latest is not None and survey.has_edits:
            step: Callable[[Scene], Any] = survey.follow_edits
        elif survey.share_done < 1 and is_allowed:
            step = survey.search_tile
            self._tiles_ahead -= scene.boxes.is_large
        else:
            return

        def work() -> None:
            with thread_limit(max(thread_count() // 2, 1)):  # The other cores are for gestures.
                step(scene)

        def go_on(_: None) -> None:
            self._is_searching = False
            self.search_ahead()

        self._is_searching = True
        self._searcher.submit(work, go_on)

    def stop_search(self) -> None:
        self._searcher.cancel()
        self._is_searching = False

    def _visit(self, suspect: Suspect, preamble: str = "") -> None:
        reader = self._reader
        self.forget()
        self._passed.add(suspect.key)
        reader.go_to_frame(suspect.frame)
        scene = reader.scene()

        def work() -> tuple[Mark, Edit | None, Outlined | None]:
            mark = review.mark_of(scene, suspect.label, suspect.box)
            with suppress(MorphologyError):  # Such as a merge with an object that is checked.
                if suspect.fix is not None:
                    return mark, (edit := suspect.fix(scene)), outcome_of(scene, edit)
            return mark, None, None

        def deliver(result: tuple[Mark, Edit | None, Outlined | None]) -> None:
            mark, fix, outlined = result
            reader.go_to(mark)
            self.current, self.fix = suspect, fix
            reader.proposed.emit(outlined)
            reader.asked.emit(suspect.reason + f" Accept {suspect.fix_words}." * (fix is not None))
            share = self._share_searched
            reader.said.emit(f"{preamble} {f'{share:.0%} is searched.' * (share < 1)}".strip())

        reader.run(work, deliver)

    def accept(self) -> None:
        suspect, fix = self.current, self.fix
        if suspect is None or fix is None:
            raise MorphologyError("No fix is proposed here: use a gesture, or press Next.")
        self._reader.write(fix)
        self._remember(suspect)
        self.go_on(fix.sentence)

    def approve(self) -> None:
        reader, suspect = self._reader, self.current
        if suspect is not None and suspect.dismissal is not None:
            reader.document.apply(SetState(DISMISSED, {suspect.key: suspect.dismissal}))
            self._remember(suspect)
            self.go_on("That will not be shown again.")
            return
        scene, label = reader.form.scene(), reader.selected()

        def deliver(mark: Mark) -> None:
            if label not in reader.document.checked.done(mark.frame):
                reader.document.apply(SetChecked(added=[mark]))
                self._remember(suspect)
            self.go_on(f"Label {label} is checked.")

        reader.run(lambda: review.mark_of(scene, label), deliver)

    def _remember(self, suspect: Suspect | None) -> None:
        if suspect is not None:
            self._answered.append((self._reader.document.undo_steps[-1], suspect))

    def forget(self) -> None:
        """Withdraw the question and the proposed fix."""
        if self.current is not None:
            self.current = self.fix = None
            self._reader.proposed.emit(None)
            self._reader.asked.emit("")

    def on_selected(self) -> None:
        if self.current is not None and self.current.label != self._reader.layer.selected_label:
            self.forget()

    def on_changed(self, change: Change) -> None:
        survey, steps = self._survey, self._reader.document.undo_steps
        if survey is not None:
            survey.note(change)
        is_undo = change.source == "undo"
        if is_undo and self._answered and all(step is not self._answered[-1][0] for step in steps):
            suspect = self._answered.pop()[1]
            self._reader.waiting.append(lambda: self._visit(suspect, "Taken back."))
        elif change.source == "action" and survey and (findings := survey.latest):
            self._pass_the_reverse(change, survey.frame, findings)

    def _pass_the_reverse(self, change: Change, frame: Frame, findings: Findings) -> None:
        """What was just split is not proposed for a merge next, nor the other way round."""
        ids = change.ids or frozenset()
        written = frozenset().union(*(ids_in(patch.values) for patch in change.patches))
        if len(ids) > 8:
            return
        self._passed |= {suspects.object_key(frame, a, "fragment", b) for a in ids for b in ids}
        for label in written:
            is_old = label in findings.evidence.objects["label"]
            self._passed.add(suspects.object_key(frame, label, "merged" if is_old else "spurious"))


def _by_falling_score(suspect: Suspect) -> float:
    return -suspect.score
