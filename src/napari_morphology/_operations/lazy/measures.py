"""The measures of objects on dask frames: the same tables, gathered block by block."""

from typing import Any

from ..._core.space.grid import Grid
from ..._primitives.measures.traversal import Traversal
from ..declare import in_chunks
from ..objects import object_filtering, object_relations
from ..objects.measure_objects import measure_objects, object_table
from ..objects.object_table import MeasurementInputs


def _blocks() -> Traversal:
    from ..._chunked.algorithms.measuring import IN_BLOCKS

    return IN_BLOCKS


@in_chunks(measure_objects)
def _measure_objects(labels: Any, grid: Grid, **inputs: Any) -> Any:
    return object_table(_blocks(), labels, MeasurementInputs(**inputs), grid)


@in_chunks(object_filtering.filter_objects)
def _filter_objects(
    labels: Any, column: str, min_value: Any, max_value: Any, grid: Grid, **inputs: Any
) -> Any:
    limits = min_value, max_value
    return object_filtering.filter_by_column(
        _blocks(), labels, column, *limits, MeasurementInputs(**inputs), grid
    )


@in_chunks(object_filtering.map_objects)
def _map_objects(labels: Any, column: str, grid: Grid, **inputs: Any) -> Any:
    return object_filtering.map_column(_blocks(), labels, column, MeasurementInputs(**inputs), grid)


@in_chunks(object_relations.measure_contacts)
def _measure_contacts(**arguments: Any) -> Any:
    return object_relations.contact_table(_blocks(), **arguments)


@in_chunks(object_relations.compare_labels)
def _compare_labels(**arguments: Any) -> Any:
    return object_relations.comparison_table(_blocks(), **arguments)


@in_chunks(object_relations.unmatched_objects)
def _unmatched_objects(**arguments: Any) -> Any:
    return object_relations.without_matches(_blocks(), **arguments)
