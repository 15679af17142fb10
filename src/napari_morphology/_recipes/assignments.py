"""The options of the form NAME=VALUE. Names come from layers, so they may hold "." and "="."""

from collections.abc import Iterable

from .._core.errors import MorphologyError, Option, located
from .model import split_name
from .recipe import Recipe
from .settings import as_typed_number
from .yaml_text import parse_yaml


def with_assignments(recipe: Recipe, assignments: Iterable[str]) -> Recipe:
    for text in assignments:
        with located(Option.SET, f" {text}"):
            if text.partition("=")[0].strip() == "diameter":
                recipe = recipe.with_diameter(as_typed_number(text.partition("=")[2]))
                continue
            if "." not in text.rpartition("=")[0]:
                steps = ", ".join(step.name for step in recipe.steps)
                raise MorphologyError(f"Write the change as STEP.KEY=VALUE. The steps are {steps}.")
            step, rest = split_name(text, (step.name for step in recipe.steps), ".", "step")
            key, _, value = (part.strip() for part in rest.partition("="))
            is_nested = value.startswith(("[", "{"))
            recipe = recipe.with_setting(step, key, parse_yaml(value) if is_nested else value)
    return recipe


def further_inputs(recipe: Recipe, assignments: Iterable[str]) -> dict[str, str]:
    inputs = {}
    for text in assignments:
        with located(Option.INPUT, f" {text}"):
            if "=" not in text:
                raise MorphologyError("Write the input as NAME=PATH.")
            name, path = split_name(text, recipe.input_names[1:], "=", "further input")
            inputs[name] = path
    return inputs
