"""How screening microscopes name their files."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from ..._core.errors import MorphologyError, Option
from ..._files.images import image_name
from .pattern import GUID, FilePattern, Match
from .well_names import well_name, well_position

_PLATE, _WELL = r"(?:(?P<plate>[^/]+)_)?", r"(?P<well>[A-Z]{1,2}\d\d)"
_THUMBNAIL = re.compile(rf"(^|_)[A-Z]{{1,2}}\d\d(_s\d+)?(_w\d+)?_(?i:thumb)({GUID})?$")
# An ImageXpress stores its files as deep as plate/date/number/TimePoint_1/ZStep_1/.
_DEEPEST = 5


@dataclass(frozen=True)
class Layout:
    """An instrument's way to name files. Unlike a `FilePattern`, it has optional parts."""

    #: What the user types.
    text: str
    instrument: str
    #: Matches the end of a path without its suffix. Each group is a field, and `any` is a `*`.
    expression: str
    depth: int = _DEEPEST

    @cached_property
    def _compiled(self) -> re.Pattern[str]:
        return re.compile(f"(?<![^/]){self.expression}$")

    def match(self, path: Path) -> Match | None:
        whole, stem = path.absolute(), image_name(path)
        found = self._compiled.search("/".join([*whole.parts[-3:-1], stem]))
        if not found:
            return None
        fields = {name: value for name, value in found.groupdict().items() if value is not None}
        if well_position(fields) is None:
            return None
        text = found.string
        for name in sorted(fields, key=found.start, reverse=True):
            slot = "*" if name == "any" else f"{{{name}}}"
            text = text[: found.start(name)] + slot + text[found.end(name) :]
        pattern = _pattern(text[found.start() :] + path.name.removeprefix(stem))
        fields.pop("any", None)
        return Match(path, whole.parents[pattern.depth], fields, pattern)


LAYOUTS = {
    each.text: each
    for each in (
        Layout(
            "imagexpress",
            "ImageXpress",
            rf"(?:TimePoint_(?P<t>\d+)/)?(?:ZStep_(?P<z>\d+)/)?{_PLATE}{_WELL}"
            rf"(?:_s(?P<site>\d+))?(?:_w(?P<channel>\d))?(?P<any>{GUID})?",
        ),
        Layout(
            "operetta",
            "Operetta or Opera Phenix",
            r"r(?P<row>\d\d)c(?P<column>\d\d)f(?P<site>\d+)p(?P<z>\d+)(?:rc\d+)?"
            r"-ch(?P<channel>\d+)(?:sk|t)(?P<t>\d+)(?:fk\d+fl\d+)?",
        ),
        Layout(
            "yokogawa",
            "Yokogawa CellVoyager",
            rf"{_PLATE}{_WELL}_T(?P<t>\d+)F(?P<site>\d+)L(?P<any>\d+A\d+)Z(?P<z>\d+)"
            r"C(?P<channel>\d+)",
        ),
        Layout(
            "incell",
            "IN Cell Analyzer",
            rf"{_PLATE}(?P<row>[A-Z]{{1,2}}) - (?P<column>\d+)\((?:fld (?P<site>\d+))?"
            r"(?: ?wv (?P<channel>[^/]+?))?(?: ?z (?P<z>\d+))?"
            r"(?:[ -]*time (?P<t>\d+) - (?P<any>\d+) ?ms)?\)",
        ),
        Layout(
            "incucyte",
            "Incucyte",
            r"(?:(?P<plate>[^/]+?)_)??(?:(?P<channel>(?i:phase|green|red|orange|nir|gfp|rfp))_)?"
            r"(?P<well>[A-Z]{1,2}\d\d?)_(?P<site>\d+)_(?P<t>(?:\d{4}y\d\dm)?\d+d_?\d\dh\d\dm)",
        ),
    )
}


class _InstrumentPattern(FilePattern):
    """The names of one instrument's files. All instruments give the same columns."""

    keeps_single_axes = False

    def columns(self, fields: Mapping[str, str]) -> dict[str, str]:
        plate = {"plate": fields["plate"]} if "plate" in fields else {}
        well = well_name(well_position(fields) or (0, 0))
        return plate | {"well": well, "site": str(int(fields.get("site", 1)))}

    def stem(self, fields: Mapping[str, str]) -> str:
        *place, site = self.columns(fields).values()
        return "_".join([*place, f"s{site}"])


_pattern = cache(_InstrumentPattern)


def pattern_of(text: str) -> FilePattern | Layout:
    """Parse what the user has typed, which is the name of a layout or a pattern."""
    word = re.sub(r"[\s\"'_-]", "", text).lower()
    if word.isalnum() and word not in LAYOUTS:
        raise MorphologyError(
            Option.PATTERN,
            f" {text} is not the name of an instrument. Choose from {', '.join(LAYOUTS)}, or "
            f"write how the files are named, as in {{well}}_s{{site}}_w{{channel}}.tif.",
        )
    return LAYOUTS.get(word) or FilePattern(text)


def is_thumbnail(path: Path) -> bool:
    """Return whether this is a small preview that an ImageXpress saves beside its images."""
    return bool(_THUMBNAIL.search(image_name(path)))


def fitting_layout(paths: Sequence[Path]) -> Layout | None:
    """Return the layout that fits most of the files. A well's name alone is not enough."""
    sample = [each for each in paths[:: 1 + len(paths) // 200] if not is_thumbnail(each)]
    fits = Counter(
        layout
        for path in sample
        for layout in LAYOUTS.values()
        if (match := layout.match(path)) and match.fields.keys() - {"plate", "well"}
    )
    return next((each for each, count in fits.most_common(1) if 2 * count > len(sample)), None)


def advice_for(layout: Layout) -> list[str | Option]:
    return [
        f"These look like {layout.instrument} files. With ",
        Option.PATTERN,
        f" {layout.text}, their channels are joined and each well is summarised.",
    ]
