"""A pattern of file names, such as "{well}_s{site}_w{channel}.tif", and what it reads in a name."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..._core.errors import MorphologyError, Option, located
from ..._files.images import image_name

#: The fields that become axes, in the order of the axes.
AXIS_FIELDS = {"t": "T", "z": "Z", "channel": "C"}

#: The serial number that an ImageXpress puts at the end of a name, with no separator before it.
GUID = r"\[?[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}\]?"

_SLOT = re.compile(r"(\{[^{}]*\}|\*+)")
_FIELD = re.compile(r"\{\s*([^\W\d]\w*)\s*(?::\s*(\d{0,3})(d?)\s*)?\}")
_MOST_SLOTS = 12
# These are slips for "channel". As columns, they would silently make each channel an image.
_NEAR_CHANNEL = ("c", "ch", "channels")


@dataclass(frozen=True)
class _Slot:
    """A field or a `*`, with the fixed text before it."""

    before: str
    #: Empty for `*`.
    name: str = ""
    width: int = 0
    digits: bool = False

    def expression(self, character: str, greedy: bool) -> str:
        fixed, eager = re.escape(self.before), "" if greedy else "?"
        if not self.name:
            return f"{fixed}[^/]*{eager}"
        if self.width:
            return f"{fixed}({'[0-9]' if self.digits else '[^/]'}{{{self.width}}})"
        if self.digits:
            return f"{fixed}(?<![0-9])([0-9]+)(?![0-9])"
        return f"{fixed}({character}+{eager})"


@dataclass(frozen=True)
class Match:
    path: Path
    #: The folder in which the pattern starts.
    root: Path
    fields: Mapping[str, str]
    pattern: "FilePattern"


class FilePattern:
    #: Whether a field such as z becomes an axis even if it has one value in all files.
    keeps_single_axes = True

    def __init__(self, text: str) -> None:
        # Windows' shell passes single quotes on, and a word processor curls them.
        self.text = _compose(text).strip().strip("\"'\u2018\u2019\u201c\u201d").replace("\\", "/")
        self.text = self.text.removeprefix("./")
        last = self.text.rpartition("/")[2]
        self._ending = last[len(image_name(Path(last))) :]
        *parts, self._tail = _SLOT.split(self.text.removesuffix(self._ending))
        with located(Option.PATTERN, f" {self.text}"):
            self._slots = list(map(_slot, parts[::2], parts[1::2]))
            self.names = [slot.name for slot in self._slots if slot.name]
            self._check()
        #: How many folders it names.
        self.depth = self.text.count("/")
        # A match in which no field holds an underscore is tried first, being the likeliest.
        self._readings = [
            [self._expression(character, greedy) for greedy in (False, True)]
            for character in ("[^/_]", "[^/]")
        ]

    def _check(self) -> None:
        if re.search("[{}]", "".join([*(slot.before for slot in self._slots), self._tail])):
            raise MorphologyError(
                "A brace has no partner. Write each field in a pair of braces, as {name}."
            )
        if not self.names:
            raise MorphologyError(
                "The pattern has no field. Write the parts that vary in braces, as in "
                "{well}_w{channel}.tif."
            )
        if len(self._slots) > _MOST_SLOTS:
            raise MorphologyError(
                f"The pattern has more than {_MOST_SLOTS} fields and stars. Write some of them "
                "as fixed text."
            )

    def _expression(self, character: str, greedy: bool) -> re.Pattern[str]:
        slots = "".join(slot.expression(character, greedy) for slot in self._slots)
        return re.compile(slots + re.escape(self._tail), re.IGNORECASE)

    def match(self, path: Path) -> Match | None:
        """Match a file's name, or return None if it does not fit. An ambiguous name is refused."""
        whole = path.absolute()
        if len(whole.parents) <= self.depth or not path.name.lower().endswith(self._ending.lower()):
            return None
        root = whole.parents[self.depth]
        text = _compose(whole.relative_to(root).with_name(image_name(path) or "_").as_posix())
        for expressions in self._readings:
            shortest, longest = (each.fullmatch(text) for each in expressions)
            if not (shortest and longest):
                continue
            if shortest.groups() != longest.groups():
                raise self._ambiguity(shortest.groups(), longest.groups())
            self._refuse_part_of_guid(shortest)
            values = list(zip(self.names, shortest.groups(), strict=True))
            # A field that stands twice must have one value.
            agree = len(set(values)) == len(set(self.names))
            return (
                Match(path, root if self.depth else path.parent, dict(values), self)
                if agree
                else None
            )
        return None

    def _refuse_part_of_guid(self, found: re.Match[str]) -> None:
        """Refuse a field that ends in a serial number. In s251EABCDE-…, the site is unclear."""
        for guid in re.finditer(GUID, found.string):
            for at, name in enumerate(self.names, 1):
                if found.start(at) < guid.start() < found.end(at) < guid.end():
                    shorter = found.string[found.start(at) : guid.start()]
                    raise MorphologyError(
                        f"Its name can be read with {name} as {shorter!r} or as {found[at]!r}, "
                        "because a serial number follows. Give ",
                        Option.PATTERN,
                        " imagexpress, or give the length of the field, as in "
                        f"{{{name}:{len(shorter)}}}.",
                    )

    def columns(self, fields: Mapping[str, str]) -> dict[str, str]:
        """Return the columns that every table gets from the fields that are not axes."""
        return dict(fields)

    def _ambiguity(self, one: tuple[str, ...], other: tuple[str, ...]) -> MorphologyError:
        name, a, b = next(
            (name, a, b) for name, a, b in zip(self.names, one, other, strict=True) if a != b
        )
        return MorphologyError(
            f"Its name can be read with {name} as {a!r} or as {b!r}. In ",
            Option.PATTERN,
            ", write all of the fixed text, or give the length of the field, as in "
            f"{{{name}:{len(a)}}}. You can also mark a field as digits with :d.",
        )

    def filled(self, fields: Mapping[str, str]) -> str:
        """Return the pattern with these values filled in. Other fields and stars stay."""
        values = (
            slot.before + (fields.get(slot.name, f"{{{slot.name}}}") if slot.name else "*")
            for slot in self._slots
        )
        return "".join([*values, self._tail, self._ending])

    def stem(self, fields: Mapping[str, str]) -> str:
        """Return a name for results: that of the files, without the axes and their letters."""
        kept = (
            slot.before + fields[slot.name]
            if slot.name in fields
            else re.sub(r"[\W_]*[^\W_]?$", "", slot.before)
            for slot in self._slots
        )
        return "".join([*kept, self._tail]).replace("/", "_").strip("_-. ") or "image"


def _compose(text: str) -> str:
    """Compose accents with their letters, since macOS stores an accent as its own character."""
    return unicodedata.normalize("NFC", text)


def _slot(before: str, text: str) -> _Slot:
    if text.startswith("*"):
        return _Slot(before)
    field = _FIELD.fullmatch(text)
    if not field:
        raise MorphologyError(
            f"{text} is not a field. Write {{name}} for a field, {{name:3}} for three "
            f"characters, {{name:d}} for digits, or * for any text."
        )
    name = field[1].lower()
    if name in _NEAR_CHANNEL:
        raise MorphologyError(f"Write {{channel}} instead of {text}.")
    return _Slot(before, name, int(field[2] or 0), bool(field[3]))
