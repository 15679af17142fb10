"""Small OME-Zarr pyramids of labels, written with zarr and read with tensorstore."""

import json
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import tensorstore
import zarr


def bricks(shape=(12, 40, 48), side=(6, 10, 12), dtype=np.uint16):
    """Boxes with the ids 1, 2, … and a gap of one voxel after each."""
    counts = np.floor_divide(shape, side)
    brick = np.pad(np.ones(np.subtract(side, 1), dtype), [(0, 1)] * len(side))
    return np.kron(np.arange(1, counts.prod() + 1, dtype=dtype).reshape(counts), brick)


def fresh_pyramid(labels, count=3):
    """Each level has every other row and column of the one before."""
    return [labels[..., :: 2**level, :: 2**level] for level in range(count)]


def write_store(path, labels, axes="zyx", chunks=(4, 16, 16), zarr_format=3, **options):
    group = zarr.open_group(path, mode="w", zarr_format=zarr_format)
    datasets = []
    for level, values in enumerate(fresh_pyramid(labels)):
        name = f"s{level}"
        group.create_array(name, data=np.ascontiguousarray(values), chunks=chunks, **options)
        scale = [1] * (labels.ndim - 2) + [2**level] * 2
        steps = [{"type": "scale", "scale": scale}]
        datasets.append({"path": name, "coordinateTransformations": steps})
    described = [{"name": a, "type": "time" if a == "t" else "space"} for a in axes]
    ome = {"multiscales": [{"axes": described, "datasets": datasets}], "image-label": {}}
    group.attrs.update({"ome": ome | {"version": "0.5"}} if zarr_format == 3 else ome)
    return path


def stored_levels(path):
    is_new = (path / "zarr.json").exists()
    attributes = json.loads((path / ("zarr.json" if is_new else ".zattrs")).read_text())
    ome = attributes["attributes"]["ome"] if is_new else attributes
    specs = (
        {"driver": "zarr3" if is_new else "zarr", "kvstore": f"{(path / each['path']).as_uri()}/"}
        for each in ome["multiscales"][0]["datasets"]
    )
    return [tensorstore.open(spec).result().read().result() for spec in specs]


def assert_pyramid(levels, labels):
    for level, expected in zip(levels, fresh_pyramid(labels), strict=True):
        np.testing.assert_array_equal(np.asarray(level), expected)


def files_of(path):
    return {
        file.relative_to(path).as_posix(): (file.read_bytes(), file.stat().st_mtime_ns)
        for file in path.rglob("*")
        if file.is_file()
    }


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    """The address of a server for a folder, on the loopback interface."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
