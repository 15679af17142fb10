"""Write the files that follow from the catalog: the manifest, the type stub and the reference."""

from pathlib import Path

import yaml
from reference import PAGES
from stub import stub

from napari_morphology._core.catalog.operations import Family
from napari_morphology._files.exchange.meshes import MESH_SUFFIXES
from napari_morphology._operations import catalog
from napari_morphology._viewer.panels.index import PANELS, PLUGIN, WORKBENCH
from napari_morphology._viewer.samples import SAMPLES
from napari_morphology._work.document import SUFFIX

VIEWER = "napari_morphology._viewer"
ROOT = Path(__file__).parents[1]
NOTICE = "# Written from the catalog by `python scripts/dev.py generate`.\n"

WRITERS = {"calibrated TIFF": [".tif", ".tiff"], "calibrated OME-Zarr": [".ome.zarr", ".zarr"]}
# A writer with two types ranks behind napari's own, which stay the default of `layer.save`. These
# take only labels, so their second type is one of which napari has no layers.
EXPORTS = {
    "ImageJ ROI set": ("write_outlines", ["labels", "graph?"], [".zip"]),
    "GeoJSON for QuPath": ("write_outlines", ["labels", "graph?"], [".geojson"]),
    "SWC skeleton": ("write_swc", ["labels{1,2}", "graph?"], [".swc"]),
    "mesh of the objects": ("write_mesh", ["labels", "graph?"], list(MESH_SUFFIXES)),
    "mesh": ("write_mesh", ["surface", "graph?"], list(MESH_SUFFIXES)),
}
MENUS = {
    Family.FILTERS: ("filter", "Morphological filters"),
    Family.RECONSTRUCTION: ("filter", "Morphological reconstruction"),
    Family.SHAPE: ("transform", "Morphological shape"),
    Family.OBJECTS: ("measure", "Sizes and objects"),
    Family.SEGMENTATION: ("segment", "Morphological segmentation and colour"),
}


def manifest() -> str:
    widgets = [(each.name, each.title, each.target) for each in (WORKBENCH, *PANELS)]
    widgets += [(name, each.title, f"panels.widgets:{name}") for name, each in catalog().items()]
    samples = [(f"sample_{name}", title, f"samples:{name}") for name, title in SAMPLES.items()]
    writer = ("write_layers", "Save with the voxel size", "writer:write_layers")
    reader = ("read_work", "Open saved work", "work.reader:get_reader")
    exchange = [
        ("read_outlines", "Open outlines as labels", "exchange:get_reader"),
        ("write_outlines", "Save the outlines", "exchange:write_outlines"),
        ("write_swc", "Save as SWC", "exchange:write_swc"),
        ("write_mesh", "Save as a mesh", "exchange:write_mesh"),
    ]
    menus: dict[str, list[dict[str, str]]] = {}
    submenus = []
    for family, (parent, label) in MENUS.items():
        submenu = f"{PLUGIN}/{family.name.lower()}"
        submenus.append({"id": submenu, "label": label})
        menus.setdefault(f"napari/layers/{parent}", []).append({"submenu": submenu})
        members = [name for name, each in catalog().items() if each.family is family]
        menus[submenu] = [{"command": f"{PLUGIN}.{name}"} for name in members]
    for panel in PANELS:
        if panel.menu:
            command = {"command": f"{PLUGIN}.{panel.name}"}
            menus.setdefault(f"napari/layers/{panel.menu}", []).append(command)
    contributions = {
        "commands": [
            {"id": f"{PLUGIN}.{name}", "title": title, "python_name": f"{VIEWER}.{target}"}
            for name, title, target in [*widgets, *samples, reader, writer, *exchange]
        ],
        "widgets": [{"command": f"{PLUGIN}.{n}", "display_name": title} for n, title, _ in widgets],
        "readers": [
            {"command": f"{PLUGIN}.{reader[0]}", "filename_patterns": [f"*{SUFFIX}"]},
            {
                "command": f"{PLUGIN}.read_outlines",
                "filename_patterns": ["*.zip", "*.roi", "*.geojson"],
            },
        ],
        # With two types, they rank behind napari's own, which stay the default of `layer.save`.
        "writers": [
            {
                "command": f"{PLUGIN}.{writer[0]}",
                "display_name": name,
                "layer_types": ["image*", "labels?"],
                "filename_extensions": endings,
            }
            for name, endings in WRITERS.items()
        ]
        + [
            {
                "command": f"{PLUGIN}.{command}",
                "display_name": name,
                "layer_types": types,
                "filename_extensions": endings,
            }
            for name, (command, types, endings) in EXPORTS.items()
        ],
        "sample_data": [
            {"command": f"{PLUGIN}.sample_{name}", "key": name, "display_name": title}
            for name, title in SAMPLES.items()
        ],
        "submenus": submenus,
        "menus": menus,
    }
    document = {
        "name": PLUGIN,
        "display_name": "Morphology",
        "visibility": "public",
        "categories": ["Image Processing", "Segmentation", "Measurement", "Annotation"],
        "contributions": contributions,
    }
    return NOTICE + yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=200)


FILES = {"src/napari_morphology/napari.yaml": manifest, "src/napari_morphology/__init__.pyi": stub}
FILES |= {f"docs/reference/{name}": page for name, page in PAGES.items()}

if __name__ == "__main__":
    import gallery

    for file, text in FILES.items():
        (ROOT / file).write_text(text(), encoding="utf-8", newline="\n")
    gallery.draw_missing()
