"""Files that differ only in their channel, slice or time, as one image."""

import itertools
import re
import statistics
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path

from natsort import natsorted, ns

from ..._core.errors import MorphologyError
from ..._files.images import image_name
from .items import Item
from .pattern import AXIS_FIELDS, Match

_MOST_NAMED = 5
_ELAPSED = re.compile(r"(\d+)d_?(\d+)h(\d+)m", re.IGNORECASE)
# Scans that are planned at even times start a few minutes early or late.
_LATE = 1.5

#: The values of each field that is an axis.
_Values = Mapping[str, Sequence[str]]


def in_natural_order(values: Iterable[str]) -> list[str]:
    """Sort the values in natural order, with 2 before 10, and −1 before 0."""
    distinct = sorted(set(values))
    if all(re.fullmatch(r"[-+]?\d+(\.\d+)?", value) for value in distinct):
        return sorted(distinct, key=float)
    return natsorted(distinct, alg=ns.IGNORECASE)


def projections(matches: Sequence[Match]) -> list[Match]:
    """Return the files beside a stack in which an ImageXpress stores its projection.

    They lie in the folder ZStep_0, or above the folders of the slices.
    """

    def is_slice(match: Match) -> bool:
        return "z" in match.fields and "ZStep_0" not in match.path.parts[-3:-1]

    with_stacks = {each.root for each in matches if is_slice(each)}
    return [each for each in matches if each.root in with_stacks and not is_slice(each)]


@dataclass(frozen=True)
class _SharedAxes:
    """The facts that the files of all images have in common."""

    values: _Values
    #: The median length of each axis.
    usual: Mapping[str, int]
    #: The channels that the recipe works on. Only their files must be complete.
    needed: Collection[str]
    #: The seconds of each value of t, if those are times.
    times: Mapping[str, float]


def group_files(
    matches: Sequence[Match], channels: Sequence[str] = (), used: Collection[int] | None = None
) -> list[Item]:
    """Group the files into one item for each image, in the natural order of their names.

    `channels` are all values of that field, and `used` the numbers of those that are worked on.
    """
    is_known = used is not None and max(used, default=len(channels)) < len(channels)
    needed = [each for at, each in enumerate(channels) if not is_known or at in (used or ())]
    by_axes, resolved = defaultdict(list), cache(Path.resolve)
    for each in matches:
        by_axes[tuple(name for name in AXIS_FIELDS if name in each.fields)].append(each)
    items = [_single(each) for each in by_axes.pop((), [])]
    for axes, own in by_axes.items():
        groups = defaultdict(list)
        for each in own:
            columns = tuple(pair for pair in each.fields.items() if pair[0] not in axes)
            groups[resolved(each.root), each.pattern.text, columns].append(each)
        values = _values(_of_channels(own, needed), axes)
        values |= {"channel": channels} if "channel" in axes else {}
        lengths = [_values(_of_channels(group, needed), axes) for group in groups.values()]
        usual = {name: statistics.median_high(len(each[name]) for each in lengths) for name in axes}
        shared = _SharedAxes(values, usual, needed, _times(values.get("t", ())))
        items += [_stack(group, shared) for group in groups.values()]
    return natsorted(items, key=lambda item: str(item.path))


def _single(match: Match) -> Item:
    return Item(match.path, image_name(match.path), fields=match.pattern.columns(match.fields))


def _of_channels(matches: Sequence[Match], channels: Collection[str]) -> Sequence[Match]:
    """Return the files of these channels, or all files if these channels have none."""
    return [each for each in matches if each.fields.get("channel") in channels] or matches


def _values(matches: Sequence[Match], axes: Iterable[str]) -> dict[str, Sequence[str]]:
    return {name: in_natural_order(each.fields[name] for each in matches) for name in axes}


def _times(values: Sequence[str]) -> dict[str, float]:
    """Convert times such as 01d12h30m to seconds. Dates such as 2024y05m31d_09h00m start at 0."""
    if all(elapsed := [_ELAPSED.fullmatch(each) for each in values]):
        return {m[0]: 86400 * int(m[1]) + 3600 * int(m[2]) + 60 * int(m[3]) for m in elapsed if m}
    with suppress(ValueError):
        dates = {each: datetime.strptime(each, "%Yy%mm%dd_%Hh%Mm") for each in values}
        start = min(dates.values())
        return {each: (date - start).total_seconds() for each, date in dates.items()}
    return {}


def _stack(group: Sequence[Match], shared: _SharedAxes) -> Item:
    pattern = group[0].pattern
    fields = {name: value for name, value in group[0].fields.items() if name not in shared.values}
    path = group[0].root / pattern.filled(fields)
    item = Item(path, pattern.stem(fields), fields=pattern.columns(fields))
    found: dict[tuple[str, ...], Match] = {}
    for each in group:
        twin = found.setdefault(tuple(each.fields[name] for name in shared.values), each)
        if twin is not each:
            cause = (
                f"{twin.path.name} and {each.path.name} have the same fields in their names. "
                "Exclude one of them."
            )
            return replace(item, problem=MorphologyError(cause))

    def file_at(position: Iterable[str], **changed: str) -> str:
        return pattern.filled(fields | dict(zip(stack, position, strict=True)) | changed)

    def lacking(**chosen: Iterable[str]) -> Iterable[tuple[str, ...]]:
        axes = (chosen.get(name, values) for name, values in stack.items())
        return (at for at in itertools.product(*axes) if at not in found)

    stack = _extent(_of_channels(group, shared.needed), shared)
    if missing := list(
        map(file_at, itertools.islice(lacking(channel=shared.needed), _MOST_NAMED + 1))
    ):
        names = ", ".join(missing[:_MOST_NAMED]) + " and more" * (len(missing) > _MOST_NAMED)
        cause = f"{names} {'is' if len(missing) == 1 else 'are'} missing."
        return replace(item, problem=MorphologyError(cause))

    warnings = []
    for name, values in stack.items():
        if len(values) < shared.usual[name]:
            absent = next(each for each in shared.values[name] if each not in values)
            warnings.append(
                f"It has {len(values)} values of {name}, and most images have "
                f"{shared.usual[name]}: {file_at(next(iter(found)), **{name: absent})} is missing."
            )
        if name != "channel" and (jump := _jump(values, shared.times if name == "t" else {})):
            warnings.append(
                f"{name} jumps from {jump[0]} to {jump[1]}. Check whether files are missing."
            )
    blank = [each for each in stack.get("channel", ()) if any(lacking(channel=[each]))]
    present = (found.get(at) for at in itertools.product(*stack.values()))
    planes = [each.path for each in present if each and each.fields.get("channel") not in blank]
    axes = [name for name in stack if pattern.keeps_single_axes or len(shared.values[name]) > 1]
    return replace(
        item,
        stack={name: stack[name] for name in axes},
        planes=planes,
        blank=blank,
        times=[shared.times[each] for each in stack["t"]] if shared.times and "t" in axes else (),
        warnings=warnings,
    )


def _extent(group: Sequence[Match], shared: _SharedAxes) -> dict[str, Sequence[str]]:
    """Return the values that the image must have along each axis.

    Stacks and films may differ in length. But a file that is missing before the end would shift
    the rest, unless each frame has its time in its name.
    """
    own = _values(group, shared.values)
    stack = dict(shared.values)
    for name in own.keys() - {"channel"}:
        known = in_natural_order([*shared.values[name], *own[name]])
        is_timed = name == "t" and shared.times
        stack[name] = own[name] if is_timed else known[: known.index(own[name][-1]) + 1]
    return stack


def _jump(values: Sequence[str], times: Mapping[str, float]) -> tuple[str, str] | None:
    """Return the first two neighbouring values that are farther apart than others, or None."""
    if not (times or all(value.removeprefix("-").isdecimal() for value in values)):
        return None
    places = times or {value: int(value) for value in values}
    steps = {(a, b): places[b] - places[a] for a, b in itertools.pairwise(values)}
    most = min(steps.values(), default=0) * (_LATE if times else 1)
    return next((pair for pair, step in steps.items() if step > most), None)
