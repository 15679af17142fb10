"""Running the command line on small images of dots."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from typer.testing import CliRunner

import napari_morphology as nm
from napari_morphology._cli import app
from napari_morphology._recipes.batch import items

RECIPE = """\
format: 1
unit: µm or pixels
inputs: {image: {read: gray, channel: one}}
steps:
  - {name: mask, operation: threshold, value: 50}
  - {name: labels, operation: label}
  - {name: objects, operation: measure_objects}
outputs: [labels, objects]
"""


def dots(count):
    data = np.zeros((8, 20), np.uint8)
    data[3, 1 : 2 * count : 2] = np.arange(count) + 100
    return data


def save(path, count, **calibration):
    nm.write_image(path, nm.CalibratedImage(dots(count), "YX", **calibration))


def cli(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def run(*arguments, out="out"):
    return cli("run", "r.yaml", *arguments, "--out", out)


def counts(path="out/objects.csv"):
    return pd.read_csv(path)["file"].value_counts().to_dict()


def record(out="out"):
    return yaml.safe_load(Path(out, "record.yaml").read_bytes())


def statuses():
    return {Path(each["path"]).name: each["status"] for each in record()["files"]}


def images(out="out"):
    """images.csv by file, with every cell as text."""
    return pd.read_csv(Path(out, "images.csv"), dtype=str, keep_default_na=False).set_index("file")


def save_plate(path, counts):
    """An OME-Zarr plate. `counts` has the dots in each field of each well, as {"A/1": [2, 3]}."""
    import zarr

    rows, columns = (sorted({well.split("/")[at] for well in counts}) for at in (0, 1))
    wells = [
        {"path": well, "rowIndex": rows.index(well[0]), "columnIndex": columns.index(well[2:])}
        for well in counts
    ]
    plate = {"rows": [{"name": n} for n in rows], "columns": [{"name": n} for n in columns]}
    root = zarr.create_group(path, attributes=_ome(plate={**plate, "wells": wells}))
    for well, fields in counts.items():
        listed = [{"path": str(at)} for at in range(len(fields))]
        root.create_group(well, attributes=_ome(well={"images": listed}))
        for at, count in enumerate(fields):
            save("field.zarr", count, spacing={"Y": 0.5, "X": 0.5}, unit="µm")
            Path("field.zarr").rename(Path(path, well, str(at)))


def _ome(**attributes):
    return {"ome": {"version": "0.5", **attributes}}


def save_series(path, *counts):
    import tifffile

    Path(path).parent.mkdir(exist_ok=True)
    with tifffile.TiffWriter(path, ome=True) as file:
        for count in counts:
            file.write(dots(count), metadata={"axes": "YX"})


def read_with_deaths(folder):
    """On a worker: note who reads, end one worker at the file B01, and every worker at D01."""
    read_image = items.read_image

    def read(path, **options):
        (folder / f"{os.getpid()}.process").touch()
        if path.stem == "B01" and not (folder / "died").exists():
            (folder / "died").touch()
            os._exit(1)
        return os._exit(1) if path.stem == "D01" else read_image(path, **options)

    items.read_image = read
