"""The reference pages, from the catalog and from the docstrings of the other public names."""

import inspect
import re
from collections import defaultdict
from functools import cached_property, partial
from typing import Any

import napari_morphology as nm
from napari_morphology._core.catalog.docstrings import Entry, Help, entries, sections
from napari_morphology._core.catalog.operations import Family, Operation
from napari_morphology._operations import catalog

NOTICE = "<!-- Written from the source by `python scripts/dev.py generate`. -->"
_WITHOUT_SIGNATURE = (nm.MorphologyError, nm.MorphologyWarning, nm.Granulometry, nm.Recipe)


def _markdown(text: str) -> str:
    return re.sub(r"(\[\d+\])_", r"\1", text).replace("``", "`")


def _signature(name: str, function: Any) -> str:
    def plain(parameter: inspect.Parameter) -> inspect.Parameter:
        return parameter.replace(annotation=parameter.empty)

    own = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    text = f"{name}{inspect.Signature(list(map(plain, own)))}"
    return (
        "```py\n"
        + re.sub(r"<(?:class|function) '?[\w.]*?(\w+)'?( at \w+)?>", r"\1", text)
        + "\n```"
    )


def _cell(text: str) -> str:
    return _markdown(" ".join(text.split())).replace("|", "&#124;")


def _table(parameters: list[Entry]) -> str:
    if not any(each.type for each in parameters):
        rows = [f"| `{each.name}` | {_cell(each.text)} |" for each in parameters]
        return "\n".join(["| Parameter | Meaning |", "|---|---|", *rows]) if rows else ""
    rows = [f"| `{p.name}` | {_cell(p.type)} | {_cell(p.text)} |" for p in parameters]
    return "\n".join(["| Parameter | Type | Meaning |", "|---|---|---|", *rows])


def _after_parameters(returns: list[Entry], notes: str, references: str, example: str) -> list[str]:
    results = [
        f"**Returns** `{each.name}`{f' ({each.type})' * bool(each.type)}: {_markdown(each.text)}"
        for each in returns
    ]
    cited = re.sub(r"^\.\. \[(\d+)\]", r"\1.", _markdown(references), flags=re.MULTILINE)
    return [
        *results,
        notes and f"**Notes.** {_markdown(notes)}",
        *(
            f"```python-repl\n{block}\n```" if block.startswith(">>>") else _markdown(block)
            for block in example.split("\n\n")
        ),
        cited and f"**References**\n\n{cited}",
    ]


def _section(operation: Operation) -> list[str]:
    aliases = f"Also called: {', '.join(operation.aliases)}." if operation.aliases else ""
    text = Help.of(operation)
    # The head of the page gives the imports, `axes` and `spacing` once.
    example = re.sub(r"\A(>>> import .*\n){2}\n", "", text.examples)
    return [
        f"## {operation.title}",
        _signature(f"nm.{operation.name}", operation.function),
        _markdown(text.description),
        f"![Before and after](../pictures/operations/{operation.name}.png)",
        _table([each for each in text.parameters if each.name in operation.parameters]),
        *_after_parameters(text.returns, text.notes, text.references, example),
        aliases,
    ]


def _page(title: str, blocks: list[str]) -> str:
    return "\n\n".join(filter(None, [NOTICE, f"# {title}", *blocks])) + "\n"


def family_page(family: Family) -> str:
    common = (
        "For `axes`, `spacing` and the rules that all share, see [Concepts](../concepts.md). "
        "A dask or zarr image gives a dask array in the place of an ndarray. The examples follow "
        "`import numpy as np` and `import napari_morphology as nm`."
    )
    members = [each for each in catalog().values() if each.family is family]
    return _page(family.value, [common, *(block for each in members for block in _section(each))])


def _documented(name: str, thing: Any) -> list[str]:
    written = defaultdict(str, sections(inspect.getdoc(thing) or ""))
    is_callable = callable(thing) and thing not in _WITHOUT_SIGNATURE
    return [
        _signature(name, thing) if is_callable else "",
        _markdown(written[""]),
        _table(entries(written["Parameters"])),
        *_after_parameters(
            entries(written["Returns"]),
            written["Notes"],
            written["References"],
            written["Examples"],
        ),
    ]


def _members(thing: Any) -> list[tuple[str, Any]]:
    """The public methods and properties of a class."""
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return []
    return [
        (name, value)
        for name, value in inspect.getmembers(thing)
        if not name.startswith("_")
        and (inspect.isroutine(value) or isinstance(value, property | cached_property))
    ]


def other_page() -> str:
    blocks, listed = [], set()
    for name in (name for names in nm._EXPORTS.values() for name in names):
        thing = getattr(nm, name)
        blocks += [f"## {name}", *_documented(f"nm.{name}", thing)]
        for member, value in _members(thing):
            # The shapes share their methods, which stand once.
            if value.__doc__ and (member, value.__doc__) not in listed:
                listed.add((member, value.__doc__))
                blocks += [f"### {name}.{member}", *_documented(member, value)]
    return _page("Footprints, files and recipes", blocks)


PAGES = {f"{family.name.lower()}.md": partial(family_page, family) for family in Family}
PAGES["other.md"] = partial(other_page)
