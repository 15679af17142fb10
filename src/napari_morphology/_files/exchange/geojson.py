"""GeoJSON as QuPath reads and writes it: in pixels, with the plane in each geometry."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import MorphologyError
from .polygons import Outline

#: The member of the collection that describes its image.
_IMAGE = "napari_morphology"
# QuPath lets a user edit annotations, but it gets slow with many. Detections are light.
_MOST_ANNOTATIONS = 1000


def write_geojson(path: Path, outlines: Iterable[Outline], image: str) -> None:
    outlines = list(outlines)
    kind = "annotation" if len(outlines) <= _MOST_ANNOTATIONS else "detection"
    features = [_feature(each, kind) for each in outlines]
    collection = {"type": "FeatureCollection", _IMAGE: image, "features": features}
    path.write_text(json.dumps(collection, separators=(",", ":")), "ascii")


def _feature(outline: Outline, kind: str) -> dict[str, Any]:
    parts = [[[*ring.tolist(), ring[0].tolist()] for ring in part] for part in outline.parts]
    geometry: dict[str, Any] = {"type": "MultiPolygon", "coordinates": parts}
    if len(parts) == 1:
        geometry = {"type": "Polygon", "coordinates": parts[0]}
    if outline.plane:
        plane = {letter.lower(): at for letter, at in outline.plane.items()}
        geometry["plane"] = {"c": -1, "z": 0, "t": 0} | plane
    # The id stands twice, since QuPath shows the name and rounds a measurement.
    properties = {"name": str(outline.label), "measurements": {"label": outline.label}}
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": {"objectType": kind} | properties,
    }


def read_geojson(path: Path) -> tuple[list[Outline], str | None]:
    """Return the outlines, and the description of their image if we wrote them."""
    try:
        document = json.loads(path.read_bytes())
        image = document.get(_IMAGE) if isinstance(document, dict) else None
        return list(map(_outline, _features(document))), image
    except MorphologyError:
        raise
    except json.JSONDecodeError as error:
        raise MorphologyError(
            f"The file is not valid JSON from line {error.lineno} on ({error.msg}). Export it "
            "again."
        ) from error
    except (AttributeError, KeyError, TypeError, ValueError, IndexError) as error:
        raise MorphologyError(
            "The file is not a GeoJSON file of objects. In QuPath, use File > Export objects as "
            "GeoJSON."
        ) from error


def _features(node: Any) -> Iterator[Any]:
    """Yield the features of a collection, a list, a feature with children, or a geometry."""
    if isinstance(node, list) or node["type"] == "FeatureCollection":
        for each in node if isinstance(node, list) else node["features"]:
            yield from _features(each)
    elif node["type"] == "Feature":
        properties = node.get("properties") or {}
        yield from [node] if properties.get("objectType") != "root" else []
        yield from _features(properties.get("childObjects", []))
    else:
        yield {"geometry": node}


def _outline(feature: Any) -> Outline:
    geometry, properties = feature["geometry"] or {}, feature.get("properties") or {}
    measured = properties.get("measurements") or {}
    if isinstance(measured, list):  # Before QuPath 0.4.
        measured = {each["name"]: each["value"] for each in measured}
    stated = (properties.get("name"), properties.get("label"), measured.get("label"))
    numbers = (str(each).removesuffix(".0") for each in stated)
    label = next((int(each) for each in numbers if each.isdecimal() and int(each)), None)
    plane = {"t": 0, "z": 0} | geometry.get("plane", {})
    own = {letter: int(plane[letter.lower()]) for letter in "TCZ" if letter.lower() in plane}
    return Outline(label, {a: at for a, at in own.items() if at >= 0}, _parts(geometry))


def _parts(geometry: Any) -> list[list[Any]]:
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        return [part for each in geometry["geometries"] for part in _parts(each)]
    if kind in (None, "Point", "MultiPoint", "LineString", "MultiLineString"):
        return []
    if kind not in ("Polygon", "MultiPolygon"):
        raise MorphologyError(f"GeoJSON has no type {kind!r}. Export the file again.")
    parts = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    rings = ([np.array(ring, float)[:, [0, 1]] for ring in part if ring] for part in parts)
    return list(filter(None, rings))
