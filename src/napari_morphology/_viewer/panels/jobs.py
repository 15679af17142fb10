"""The common jobs that the workbench offers when it opens."""

from dataclasses import dataclass

from .index import PROOFREADING


@dataclass(frozen=True)
class CommonJob:
    #: The name of its button, for scripts.
    name: str
    title: str
    summary: str
    #: The title of the panel that does it, or else the name of the operation.
    panel: str = ""
    operation: str = ""
    #: The bundled recipe that the panel opens.
    recipe: str = ""


JOBS = (
    CommonJob("find_nuclei", "Find nuclei", "Outline each nucleus in an image.", "Find nuclei"),
    CommonJob(
        "paint_markers",
        "Paint markers",
        "Paint a stroke in each object, and its outline appears.",
        operation="watershed",
    ),
    CommonJob("proofread", "Proofread", "Find and correct wrong labels.", PROOFREADING.title),
    CommonJob(
        "measure",
        "Measure",
        "Make a table of the size, shape and brightness of each object.",
        operation="measure_objects",
    ),
    CommonJob(
        "trace_fibres",
        "Trace fibres",
        "Find neurites or vessels, and measure their length.",
        "Recipe",
        recipe="fibres",
    ),
    CommonJob("run_folder", "Run a folder", "Do the same analysis on many files.", "Batch"),
)
