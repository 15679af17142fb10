"""The list of the panels that are not operations. The manifest and the workbench use it."""

from dataclasses import dataclass
from typing import Any

import napari

PLUGIN = "napari-morphology"


@dataclass(frozen=True)
class PanelEntry:
    #: The end of its command's id.
    name: str
    title: str
    #: Its module within the viewer's package, and its class.
    target: str
    summary: str
    #: Other words by which the search finds it.
    aliases: tuple[str, ...] = ()
    #: The menu under Layers that also has it.
    menu: str | None = None


WORKBENCH = PanelEntry("workbench", "Morphology workbench", "panels.workbench:Workbench", "")
PROOFREADING = PanelEntry(
    "fix_object",
    "Proofread",
    "panels.proofread.panel:ProofreadPanel",
    "Find the errors in a Labels layer, and merge, split, delete, add and check its objects.",
    ("fix one object", "correct", "edit labels", "suspects"),
    "annotate",
)
SAVE_WORK = PanelEntry(
    "save_work",
    "Save work",
    "work.panel:WorkPanel",
    "Save your layers and settings, or recover work that was not saved.",
    ("autosave", "project", "recover", "crash"),
    "annotate",
)
PANELS = (
    PanelEntry(
        "find_nuclei",
        "Find nuclei",
        "panels.find_nuclei:FindNucleiPanel",
        "Outline each nucleus in an image, and separate those that touch.",
        ("segment nuclei", "count cells", "DAPI", "Hoechst", "IdentifyPrimaryObjects"),
    ),
    PROOFREADING,
    SAVE_WORK,
    PanelEntry(
        "annotate_folder",
        "Annotate a folder",
        "work.folder_panel:FolderPanel",
        "Draw or correct the labels of many images, one after the other.",
        ("training data", "ground truth", "next image", "correct a batch"),
        "annotate",
    ),
    PanelEntry(
        "recipe",
        "Recipe",
        "panels.recipe:RecipePanel",
        "See, change, run and save the steps that made a result.",
        ("macro", "history", "pipeline", "export script"),
    ),
    PanelEntry(
        "batch",
        "Batch",
        "panels.batch:BatchPanel",
        "Run a recipe on many files.",
        ("folder", "plate"),
    ),
    PanelEntry(
        "open_calibrated",
        "Open calibrated image",
        "panels.open_calibrated:OpenPanel",
        "Open images with their axes and voxel size.",
        ("calibrate", "voxel size", "pixel size", "set scale", "import"),
    ),
    PanelEntry(
        "surfaces",
        "Surfaces of objects",
        "panels.surfaces:SurfacePanel",
        "Show 3D objects as a Surface layer, which can be saved as a mesh.",
        ("mesh", "marching cubes", "isosurface", "stl", "blender"),
        "transform",
    ),
    PanelEntry(
        "save_ome_zarr",
        "Save to OME-Zarr",
        "panels.save_ome_zarr:SavePanel",
        "Save a layer of any size, with its voxel size and smaller copies for zooming out.",
        ("export",),
    ),
)


def show_panel(viewer: napari.Viewer, title: str) -> Any:
    """Open one of the plugin's widgets, or bring it to the front."""
    dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, title)
    dock.show()
    dock.raise_()
    return widget
