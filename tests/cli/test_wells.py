"""The summaries of each image and each well, also from a cluster."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_tools import RECIPE, images, read_with_deaths, run, save, save_plate
from distributed import Client, LocalCluster

from napari_morphology._recipes.batch import run_tables

MEASURING = RECIPE.replace(
    "measure_objects}",
    "measure_objects, intensity: image,\n"
    "     columns: {above: intensity_mean - 100, positive: above > 0.5, inverse: 1 / above}}",
)


def test_a_well_is_summarised_over_the_objects_of_all_its_sites(monkeypatch):
    monkeypatch.setattr(run_tables, "_ROWS_AT_ONCE", 2)
    Path("r.yaml").write_text(MEASURING, encoding="utf-8")
    for name, count in {"wt_A10_s1": 1, "wt_A10_s2": 4, "ko_A2_s1": 0, "ko_B1_s1": 2}.items():
        save(f"in/{name}.tif", count)
    Path("in/ko_B2_s1.tif").touch()
    run("in", "--pattern", "{strain}_{well}_s{site}.tif")
    wells = pd.read_csv("out/wells.csv")
    assert wells.iloc[:, :4].to_numpy().tolist() == [
        ["A2", "ko", 1, 0],
        ["A10", "wt", 2, 0],
        ["B1", "ko", 1, 0],
        ["B2", "ko", 0, 1],
    ]
    # The objects of A10 are 0, 0, 1, 2 and 3 above 100, and those of B1 are 0 and 1 above.
    expected = {
        "count": [0, 5, 2],
        "above_mean": [np.nan, 1.2, 0.5],
        "above_median": [np.nan, 1, 0.5],
        "above_std": [np.nan, 1.7**0.5, 0.5**0.5],
        "positive_mean": [np.nan, 0.6, 0.5],
        "inverse_mean": [np.nan, (1 + 1 / 2 + 1 / 3) / 3, 1],
    }
    for column, values in expected.items():
        np.testing.assert_allclose(wells[f"objects_{column}"], [*values, np.nan])
    assert not wells.filter(regex="label|centroid|positive_median").size
    assert images()["objects_above_mean"].tolist() == ["", "0.5", "", "0.0", "1.5"]
    assert pd.read_csv("out/objects.csv")["above"].tolist() == [0, 1, 0, 0, 1, 2, 3]


def test_plates_of_one_name_stay_apart_and_units_are_not_mixed():
    save("day1/P_A01_s1.tif", 1, spacing={"Y": 2, "X": 2}, unit="µm")
    save("day1/P_A01_s2.tif", 1), save("day2/P_A01_s1.tif", 3)
    run("day1", "day2", "--pattern", "imagexpress")
    wells = pd.read_csv("out/wells.csv").set_index("plate")
    assert wells["objects_count"].to_dict() == {"day1/P": 2, "day2/P": 3}
    np.testing.assert_array_equal(wells["objects_size_mean"], [np.nan, 1])


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("elsewhere")  # Workers seldom share the working folder of the command.
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
            local_directory=tmp_path / "workers",
        )
    with cluster:
        yield cluster


def test_a_cluster_gives_the_same_tables_though_workers_die(cluster, tmp_path):
    for at, well in enumerate(["A01", "B01", "C01", "D01"]):
        save(f"in/{well}.tif", at + 1)
    save_plate("in/plate.zarr", {"A/1": [2]})
    run("in", "--exclude", "D01", out="here")
    with Client(cluster) as client:
        client.register_worker_callbacks(partial(read_with_deaths, tmp_path))
    result = run("in", "--scheduler", cluster.scheduler_address)
    assert result.stdout.startswith("4 done, 1 failed")
    assert "has died" in images()["error"]["D01.tif"]
    for table in ("objects.csv", "wells.csv"):
        assert Path("out", table).read_bytes() == Path("here", table).read_bytes()
    processes = {int(path.stem) for path in tmp_path.glob("*.process")}
    assert Path("died").exists()
    assert len(processes - {os.getpid()}) == len(processes) > 1
    assert run("in", "--exclude", "D01").stdout.startswith("4 kept")
