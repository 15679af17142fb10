"""Stages are intermediate results of an operation, which its next run may use again."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

T = TypeVar("T")
#: A stage is a function. Each of its parameters names one of the operation, `grid`, or a stage.
Stage = Callable[..., Any]


class StageCache:
    """Holds the values of an operation's stages between runs. Whoever repeats the run owns it."""

    def __init__(self) -> None:
        #: For each input, a value that changes whenever its pixels do. Set it before each run.
        self.versions: Mapping[str, Hashable] = {}
        self._held: dict[Stage, tuple[Any, Any]] = {}

    def clear(self) -> None:
        self._held.clear()

    def holds(self, stage: Stage, key: Any) -> bool:
        return stage in self._held and self._held[stage][0] == key

    def value(self, stage: Stage, key: Any, compute: Callable[[], T]) -> T:
        if not self.holds(stage, key):
            self._held.pop(stage, None)  # Its memory is needed for the new value.
            self._held[stage] = key, compute()
        return self._held[stage][1]


class Stages:
    """Gives an operation the value of each of its stages, as `stages(stage)`.

    A stage is computed when it is first asked for, and again only if one of its arguments has
    changed. A stage that only other stages use is not cached.
    """

    def __init__(
        self, stages: Sequence[Stage], arguments: Mapping[str, Any], cache: StageCache | None = None
    ) -> None:
        self._stages = {stage.__name__.lstrip("_"): stage for stage in stages}
        self._arguments, self._asked = arguments, set[Stage]()
        #: Whether the values serve later runs too, so that this one must not change them.
        self.is_cached = cache is not None
        self._cache = cache or StageCache()

    def __call__(self, stage: Callable[..., T], **derived: Any) -> T:
        """Return the result of `stage`, from the cache if possible.

        `derived` gives the stage's parameters that are neither arguments nor stages.
        """
        assert stage in self._stages.values(), f"List {stage.__name__} among the stages."
        self._arguments = {**self._arguments, **derived}
        self._asked.add(stage)
        return self._value(stage)

    def is_ready(self, stage: Stage) -> bool:
        """Return whether the result of the stage is cached for these arguments."""
        return self.is_cached and self._cache.holds(stage, self._key(stage))

    def _value(self, stage: Stage) -> Any:
        def compute() -> Any:
            return stage(*map(self._argument, inspect.signature(stage).parameters))

        if stage not in self._asked:
            return compute()
        return self._cache.value(stage, self._key(stage) if self.is_cached else None, compute)

    def _argument(self, name: str) -> Any:
        return self._value(self._stages[name]) if name in self._stages else self._arguments[name]

    def _key(self, stage: Stage) -> list[Any]:
        return [
            self._key(self._stages[name])
            if name in self._stages
            else self._cache.versions.get(name, self._arguments[name])
            for name in inspect.signature(stage).parameters
        ]
