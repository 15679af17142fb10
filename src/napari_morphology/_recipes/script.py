"""A recipe as a plain Python script. Names reach the code only as quoted text or identifiers."""

import builtins
import keyword
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .._core.footprints.base import Shape
from .footprint_text import footprint_code, plain_number
from .model import (
    ONE_CHANNEL,
    Input,
    Output,
    Plan,
    Source,
    Step,
    diameter_source,
    distinct,
    needed_steps,
    output_stems,
)
from .space import VOLUME

_WIDTH = 100
_RESERVED = (
    *keyword.kwlist,
    *dir(builtins),
    *("nm", "argparse", "process", "main", "parser", "arguments", "results", "options"),
    *("out", "axes", "voxel_size", "series", "channel", "Path", "HERE", "diameter"),
)
_SCRIPT = '''\
"""A napari-morphology recipe as a script. Run it with --help to see its arguments."""

import argparse
from pathlib import Path

import napari_morphology as nm

HERE = Path(__file__).parent


def process({parameters}, channel={default_channel}):
    """The results by name, for images as nm.read_image gives them."""
{body}


def main():
    parser = argparse.ArgumentParser()
{declarations}
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for the results")
    parser.add_argument("--channel", type=int{channel}, help="the channel to work on, from 0")
    parser.add_argument("--axes", help="such as ZYX, in the place of what the file says")
    parser.add_argument("--voxel-size", help="such as 2,0.5,0.5 (Z, Y and X in micrometres)")
    parser.add_argument("--series", type=int, help="which image of a file that holds several")
    arguments = parser.parse_args()
    options = dict(axes=arguments.axes, voxel_size=arguments.voxel_size, series=arguments.series)

    try:
{readings}
        for name, result in process({parameters}, arguments.channel).items():
            stem = Path(arguments.{main}).stem.removesuffix(".ome") + "_" + name
            if isinstance(result, nm.CalibratedImage):
                nm.write_image(arguments.out / f"{{stem}}.tif", result)
            else:
                nm.write_csv(result, arguments.out / f"{{stem}}.csv")
    except nm.MorphologyError as error:
        parser.exit(1, f"{{error}}\\n")


if __name__ == "__main__":
    main()
'''


def script_text(recipe: Plan, files: Mapping[str, str], image_path: str | None) -> str:
    """Return a Python script that runs the recipe.

    For each input whose pixels are stored, `files` names its file beside the script.
    """
    names = [*recipe.input_names, *(step.name for step in recipe.steps)]
    variables = dict(zip(names, distinct(map(_identifier, names), _RESERVED), strict=True))
    read = [each for each in recipe.inputs if each.same_file_as is None]
    body = [
        f"{variables[each.name]} = {variables[each.same_file_as]}"
        for each in recipe.inputs
        if each.same_file_as
    ]
    for each in recipe.inputs:
        body += _preparation(recipe, each, variables[each.name]).split("\n")
    steps = needed_steps(recipe)
    first_relative = next((step for step in steps if step.relative), None)
    for step in steps:
        if step is first_relative:
            measured = f"nm.typical_diameter({_source_code(diameter_source(recipe), variables)})"
            body.append(f"diameter = {recipe.diameter or measured}  # In pixels.")
        body += _step_lines(step, variables)
    results = [
        f"{_quote(stem)}: {_output_code(recipe, output, variables)}"
        for output, stem in zip(recipe.outputs, output_stems(recipe).values(), strict=True)
    ]
    body += _wrap("return {", results, "}")

    declarations, readings = [], []
    for each in read:
        variable, is_main = variables[each.name], each is read[0]
        default = f"HERE / {_quote(files[each.name])}" if each.name in files else None
        if is_main:
            default = default or (image_path and _quote(image_path))
            arguments = [
                _quote(variable),
                *(['nargs="?"', f"default={default}"] if default else []),
            ]
        else:
            arguments = [
                _quote(f"--{variable}"),
                f"default={default}" if default else "required=True",
            ]
        declarations += _wrap("parser.add_argument(", arguments, ")")
        readings.append(
            f"{variable} = nm.read_image(arguments.{variable}{', **options' * is_main})"
        )
    channel = None if read[0].channel == ONE_CHANNEL else read[0].channel
    return _SCRIPT.format(
        channel="" if channel is None else f", default={channel}",
        default_channel=channel,
        parameters=", ".join(variables[each.name] for each in read),
        main=variables[read[0].name],
        body=_indent(body, 1),
        declarations=_indent(declarations, 1),
        readings=_indent(readings, 2),
    )


def _identifier(name: str) -> str:
    word = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:30]
    return word if word[:1].isalpha() else f"image_{word}".rstrip("_")


def _quote(text: str) -> str:
    code = repr(text)
    return code if '"' in text or "'" in text else f'"{code[1:-1]}"'


def _code(value: Any) -> str:
    if isinstance(value, Shape):
        return footprint_code(value, "nm.")
    if isinstance(value, type):
        return f"nm.{value.__name__}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_code, value))}]"
    return _quote(value) if isinstance(value, str) else repr(plain_number(value))


def _preparation(recipe: Plan, wanted: Input, variable: str) -> str:
    shared = [each.axes for each in recipe.inputs if each.name == wanted.same_file_as]
    code = f"{variable} = {variable}"
    code += "".join(f".assuming({_quote(axes)})" for axes in (*shared, wanted.axes) if axes)
    if wanted is recipe.inputs[0]:
        if wanted.channel is None:
            first = f"{code}\n" if wanted.axes else ""
            choice = f"if channel is not None:\n    {variable} = {variable}.channel(channel)"
            code = f"{first}{choice}\n{variable} = {variable}"
        else:
            code += ".channel(channel)"
    elif wanted.channel is not None:
        code += f".channel({'' if wanted.channel == ONE_CHANNEL else wanted.channel})"
    return f"{code}.read_as({_quote(wanted.read)})"


def _source_code(source: Source, variables: Mapping[str, str]) -> str:
    channel = "" if source.channel is None else f".channel({source.channel})"
    reading = f".read_as({_quote(source.read)})" if source.read else ""
    return f"{variables[source.name]}{channel}{reading}"


def _arguments(step: Step, variables: Mapping[str, str]) -> list[str]:
    """Return the arguments of the step's call to `nm.apply`, as source code."""
    codes = {key: _source_code(source, variables) for key, source in step.inputs_in_order()}
    arguments = [f"nm.{step.operation}"]
    for key, code in step.entry.group_inputs(codes).items():
        if key in codes:
            arguments.append(f"{key}={codes[key]}")
        else:
            named = ", ".join(f"{_quote(name)}: {each}" for name, each in code.items())
            arguments.append(f"{key}={{{named}}}")
    if step.entry.number_for and step.entry.number_for[0] not in codes:
        arguments.append(f"{step.entry.number_for[0]}=None")
    arguments += [f"{key}={_code(value)}" for key, value in step.settings.items()]
    if step.relative:
        named = ", ".join(f"{_quote(key)}: {_code(each)}" for key, each in step.relative.items())
        arguments += [f"relative={{{named}}}", "relative_to=diameter"]
    if step.columns:
        named = ", ".join(f"{_quote(key)}: {_quote(each)}" for key, each in step.columns.items())
        arguments.append(f"columns={{{named}}}")
    if step.space != VOLUME:
        arguments.append(f"space={_quote(step.space)}")
    if step.unit:
        arguments.append(f"unit={_quote(step.unit)}")
    return arguments


def _step_lines(step: Step, variables: Mapping[str, str]) -> list[str]:
    return _wrap(f"{variables[step.name]} = nm.apply(", _arguments(step, variables), ")")


def _output_code(recipe: Plan, output: Output, variables: Mapping[str, str]) -> str:
    step, variable = recipe.step(output.step), variables[output.step]
    if output.part is None:
        return variable
    if not output.points:
        return f"nm.apply({', '.join(_arguments(step, variables))}, output={_quote(output.part)})"
    kinds = f", kinds={dict(step.entry.points)!r}" if step.entry.points else ""
    return f"nm.points_table({variable}, space={_quote(step.space)}{kinds})"


def _wrap(opening: str, items: list[str], closing: str) -> list[str]:
    line = f"{opening}{', '.join(items)}{closing}"
    if len(line) + 4 <= _WIDTH:
        return [line]
    return [opening, *(f"    {item}," for item in items), closing]


def _indent(lines: Iterable[str], depth: int) -> str:
    return "\n".join("    " * depth + line for line in lines)
