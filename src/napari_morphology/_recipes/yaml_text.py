"""YAML in which every value is text, so that a name such as `no` or `007` stays what it is."""

import re
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, ClassVar

import yaml

from .._core.errors import MorphologyError

_KEPT_TAGS = ("tag:yaml.org,2002:null", "tag:yaml.org,2002:merge")
# Tried in turn where there is no byte order mark. The last has a letter for every byte, and µ in
# the same place, so a comment in any other code page never keeps a recipe from loading.
_ENCODINGS = ["utf-8", "cp1252", "cp1256"]


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        start: [(tag, pattern) for tag, pattern in resolvers if tag in _KEPT_TAGS]
        for start, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Hashable, Any]:
        keys = [key for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        seen = set()
        for key in keys:
            if key.value in seen:
                problem = f"the key {key.value} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)

    def represent_short_list(self, items: list[Any]) -> yaml.Node:
        in_one_line = not any(isinstance(item, dict) for item in items)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=in_one_line)

    def represent_text(self, text: str) -> yaml.Node:
        # Only double quotes bring every line break and control character back unchanged.
        return self.represent_scalar(
            "tag:yaml.org,2002:str", text, None if text.isprintable() else '"'
        )


_Dumper.add_representer(list, _Dumper.represent_short_list)
_Dumper.add_representer(str, _Dumper.represent_text)


def decoded(content: bytes) -> str:
    """Decode a text file, whichever editor saved it."""
    with suppress(UnicodeDecodeError):
        if b"\0" not in content:
            return content.decode("utf-8-sig")
    from bs4 import UnicodeDammit  # Slow to import, and most files do without it.

    return UnicodeDammit(content, user_encodings=_ENCODINGS).unicode_markup or ""


def parse_yaml(text: str) -> Any:
    # Text from a web page may have code fences and no-break spaces. Our own files have neither.
    text = re.sub(r"(?m)^```\w*[ \r]*$", "", text.replace("\N{NO-BREAK SPACE}", " "))
    try:
        documents = [each for each in yaml.load_all(text, _Loader) if each is not None]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        advice = (
            "Indent with spaces, not tabs" if "\\t" in str(error.problem) else "Correct that line"
        )
        raise MorphologyError(f"Line {line} cannot be read ({error.problem}). {advice}.") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise MorphologyError(
            "This is not YAML text, so it cannot be a recipe. Choose a recipe that ends in .yaml."
        ) from error
    if len(documents) > 1:
        raise MorphologyError(
            "The file has several YAML documents, with a line --- between them. Keep only one."
        )
    return documents[0] if documents else None


def yaml_text(document: Any) -> str:
    text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
    # A no-break space occurs only within double quotes. Unescaped, it would be read as a space.
    return text.replace("\N{NO-BREAK SPACE}", "\\_")
