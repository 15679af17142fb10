"""What programs can rely on, as one line of text for each fact.

A release keeps its lines in `data/released`. Later code may add lines, and must give all of those.
`python tests/support/public_surface.py` prints the lines of this checkout; it needs a display.
"""

import inspect
import pkgutil

import numpy as np
import typer
from npe2 import PluginManifest

import napari_morphology as nm
from napari_morphology._cli import app
from napari_morphology._operations import catalog
from napari_morphology._recipes.bundles import bundled_names


def signature_facts(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    required = [p.name for p in parameters if p.default is p.empty and p.kind not in gathering]
    yield f"{name} requires ({', '.join(required)})"
    for position, parameter in enumerate(parameters):
        if parameter.kind in gathering:
            yield f"{name} gathers {parameter.kind.description}"
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} at {position}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"{name} takes {parameter.name} by name"
        if parameter.default is not parameter.empty:
            default = getattr(parameter.default, "__name__", None) or repr(parameter.default)
            yield f"{name} defaults {parameter.name} to {default}"


def python_facts():
    for name in nm.__all__:
        value = getattr(nm, name)
        yield f"{name} exists"
        if inspect.isclass(value) and issubclass(value, Exception):
            yield f"{name} derives from {value.__base__.__name__}"
            continue
        yield from signature_facts(name, value)
        for member in dir(value) if inspect.isclass(value) else ():
            if not member.startswith("_"):
                yield f"{name}.{member} exists"
                if callable(getattr(value, member)):
                    yield from signature_facts(f"{name}.{member}", getattr(value, member))
    for name, operation in catalog().items():
        for setting, parameter in operation.settings.items():
            for option in getattr(
                parameter.kind, "options", getattr(parameter.kind, "methods", ())
            ):
                yield f"{name} accepts {setting}={option!r}"


def table_facts():
    for ndim in (2, 3):
        mask = np.zeros((2, *[7] * ndim), bool)
        mask[:, 1:6, ..., 3] = True
        for case, image, axes in (("", mask[0], None), (" over time", mask, range(1, ndim + 1))):
            axes = axes and tuple(axes)
            tables = {
                "measure_objects": nm.measure_objects(image, axes=axes),
                "measure_objects with intensity": nm.measure_objects(
                    image, intensity=image * 2.0, axes=axes
                ),
                "measure_skeleton": nm.measure_skeleton(image, axes=axes),
                "granulometry": nm.granulometry(image, radii=(1, 2), axes=axes).table,
            }
            letters = "T" * bool(axes) + "ZYX"[-ndim:]
            points = nm.CalibratedImage(image, letters)
            tables["points_table"] = nm.points_table(points, kinds={1: "end"})
            for name, table in tables.items():
                yield from (f"{name} in {ndim}D{case} has the column {each}" for each in table)


def manifest_facts():
    contributions = PluginManifest.from_distribution("napari-morphology").contributions
    yield from (f"command {each.id}" for each in contributions.commands)
    yield from (f"widget {each.display_name!r} is {each.command}" for each in contributions.widgets)
    yield from (f"sample {each.key}" for each in contributions.sample_data)


def command_line_facts():
    main = typer.main.get_command(app)
    for name, command in {"napari-morphology": main, **main.commands}.items():
        required = [each.opts[0] for each in command.params if each.required]
        yield f"the command {name} requires ({', '.join(required)})"
        for each in command.params:
            for flag in each.opts:
                yield f"the command {name} takes {flag}{' repeatedly' * each.multiple}"


def recipe_facts():
    for name in bundled_names():
        recipe = nm.Recipe.load(name)
        for part in ("inputs", "steps", "outputs"):
            yield from (
                f"recipe {name} has {each.name} in {part}" for each in getattr(recipe, part)
            )


def child_facts(viewer):
    """The names by which a script reaches the controls of each widget."""
    contributions = PluginManifest.from_distribution("napari-morphology").contributions
    commands = {each.id: each for each in contributions.commands}
    for entry in contributions.widgets:
        widget = pkgutil.resolve_name(commands[entry.command].python_name)(viewer)
        yield from (f"child {each.name} of {entry.display_name!r}" for each in widget if each.name)
        widget.close()


def facts_without_viewer():
    kinds = (python_facts, table_facts, manifest_facts, command_line_facts, recipe_facts)
    return [fact for kind in kinds for fact in kind()]


if __name__ == "__main__":
    import napari

    print(*facts_without_viewer(), *child_facts(napari.Viewer(show=False)), sep="\n")
