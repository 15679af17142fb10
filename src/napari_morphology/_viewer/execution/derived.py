"""Adding derived columns to a table that is on show."""

from collections.abc import Mapping
from dataclasses import replace

from ..._core.formulas import renamed
from ..._recipes.columns import axis_named, with_derived
from .outcome import Outcome


def with_columns(outcome: Outcome, definitions: Mapping[str, str]) -> Outcome:
    """Return the table with just these derived columns. They are also recorded in its step."""
    made = outcome.provenance
    assert made is not None

    def for_any_axes(column: str) -> str:
        return column if column in definitions else axis_named(column, made.axes)

    measured = outcome.data.drop(columns=list(made.step.columns))
    table = with_derived(measured, definitions, made.axes)
    columns = {name: renamed(text, for_any_axes) for name, text in definitions.items()}
    step = replace(made.step, columns=columns)
    return replace(outcome, data=table, provenance=replace(made, step=step))
