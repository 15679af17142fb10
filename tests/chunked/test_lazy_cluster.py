"""A cluster of separate processes on loopback."""

import gc
import multiprocessing
import os
import threading
import time

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from lazy_samples import assert_same, block_pixels, clumps, die_once, sample, spiral, write_and_die

import napari_morphology as nm
from napari_morphology._chunked.algorithms import geodesic
from napari_morphology._chunked.engine.blocks import each_block, pointwise
from napari_morphology._chunked.engine.cluster import compute, scheduler
from napari_morphology._chunked.engine.fixed_point import fixed_point
from napari_morphology._core.jobs import Cancelled, Job, checkpoint, warn

GRAY = sample("uint8", (24, 30), np.random.default_rng(0))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("workers"),
    ) as cluster:
        yield cluster


@pytest.fixture
def folder(tmp_path):
    with dask.config.set({"temporary-directory": str(tmp_path / "scratch")}), block_pixels(120):
        yield tmp_path / "scratch"


@pytest.fixture
def client(cluster, folder):
    with Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


def chain(image):
    return nm.label(nm.threshold(nm.fill_holes(nm.white_tophat(image, nm.box(2)))))


def test_a_scheduler_by_its_address_works_from_zarr_to_zarr(cluster, folder, tmp_path):
    def note_process(block):
        (tmp_path / f"{os.getpid()}.process").touch()
        return block

    source, target = tmp_path / "gray.zarr", tmp_path / "labels.zarr"
    nm.write_image(source, nm.CalibratedImage(GRAY, "YX"))
    with scheduler(cluster.scheduler_address):
        lazy = nm.read_image(source).data.rechunk((12, 10)).map_blocks(note_process, meta=GRAY[:0])
        nm.write_image(target, nm.CalibratedImage(chain(lazy), "YX", labels=True))
    assert_same(nm.read_image(target).data, chain(GRAY))
    processes = {int(path.stem) for path in tmp_path.glob("*.process")}
    assert processes
    assert os.getpid() not in processes
    gc.collect()
    assert list(folder.iterdir()) == []


def test_the_client_of_the_user_computes_arrays_and_tables(client):
    lazy = da.from_array(GRAY, (12, 10))
    future = client.compute(chain(lazy))  # The lazy array is gone before its work is done.
    gc.collect()
    np.testing.assert_array_equal(future.result(), chain(GRAY))
    series = np.stack([GRAY, ~GRAY]) > 100
    by_frame = nm.label(da.from_array(series, 12), axes=(1, 2))
    assert_same(by_frame, nm.label(series, axes=(1, 2)))
    assert_same(nm.measure_objects(lazy > 60), nm.measure_objects(GRAY > 60))


def test_objects_are_split_and_measured_on_the_workers(client):
    labels = clumps((40, 50), np.random.default_rng(0))
    with block_pixels(600):
        lazy = da.from_array(labels, 16)
        assert_same(nm.split_touching(lazy, 0.3), nm.split_touching(labels, 0.3))
        assert_same(nm.distance_transform(lazy), nm.distance_transform(labels))
        lines = nm.skeletonize(lazy)
        assert_same(nm.summarize_skeleton(lines), nm.summarize_skeleton(nm.skeletonize(labels)))


def test_a_warning_on_a_worker_reaches_the_job(client):
    with (job := Job()).running():
        each_block(lambda block: warn("Take care."), da.from_array(GRAY, 12))
    assert job.warnings == ["Take care."]


def test_an_error_on_a_worker_reaches_the_caller(client):
    with pytest.raises(nm.MorphologyError, match="gray values"):
        compute(nm.label(da.from_array(GRAY / 7, (12, 10))))


def test_cancelling_stops_the_task_on_its_worker(client, tmp_path):
    job, running = Job(), tmp_path / "running"

    def endless(block):
        running.touch()
        try:
            while True:
                checkpoint()
                time.sleep(0.01)
        finally:
            running.unlink()

    def cancel_once_it_runs():
        while not running.exists():
            time.sleep(0.01)
        job.cancel()

    threading.Thread(target=cancel_once_it_runs, daemon=True).start()
    with pytest.raises(Cancelled), job.running():
        compute(pointwise(endless, GRAY.dtype, da.from_array(GRAY)))
    assert not running.exists()


def test_a_worker_dies_while_blocks_converge(client, tmp_path, monkeypatch):
    def with_a_death(start, fixed, converge, reach):
        def dying(strip, level, *rest):
            if np.count_nonzero(level) > 1:  # Some state has been replaced already.
                die_once(tmp_path / "died")
            converge(strip, level, *rest)

        return fixed_point(start, fixed, dying, reach)

    monkeypatch.setattr(geodesic, "fixed_point", with_a_death)
    heights = spiral(15) * np.uint8(200)
    start = np.zeros_like(heights)
    start[0, 0] = 90
    with block_pixels(64):
        result = nm.reconstruction(start, da.from_array(heights, 8)).compute()
    assert (tmp_path / "died").exists()
    np.testing.assert_array_equal(result, spiral(15) * 90)


def test_a_worker_dies_while_labels_are_written(client, tmp_path):
    def read(block, block_id):
        if block_id == (1, 1):
            die_once(tmp_path / "died")
        return block

    labels = nm.label(da.from_array(GRAY > 60, (12, 10))).map_blocks(
        read, meta=np.empty((0, 0), np.int32)
    )
    nm.write_image(tmp_path / "labels.zarr", nm.CalibratedImage(labels, "YX", labels=True))
    assert (tmp_path / "died").exists()
    assert_same(nm.read_image(tmp_path / "labels.zarr").data, nm.label(GRAY > 60))


def test_a_write_whose_process_is_killed_never_looks_complete(tmp_path):
    nm.write_image(path := tmp_path / "image.zarr", nm.CalibratedImage(GRAY, "YX"))
    writer = multiprocessing.get_context("spawn").Process(target=write_and_die, args=(path,))
    writer.start()
    writer.join()
    assert_same(nm.read_image(path).data, GRAY)
    (unfinished,) = tmp_path.glob("*.unfinished")
    assert list(unfinished.glob("0/c/*"))
    with pytest.raises(nm.MorphologyError, match="unfinished"):
        nm.read_image(unfinished)
    assert not (unfinished / "zarr.json").exists()
