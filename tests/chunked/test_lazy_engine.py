"""How the work in chunks is done: what is read, visited, kept on disk and refused."""

import gc
import subprocess
import sys
import threading
import weakref
from collections import Counter
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from catalog_samples import PLANE, example, readings
from lazy_samples import assert_same, block_pixels, sample
from scipy import ndimage
from skimage.morphology import reconstruction

import napari_morphology as nm
from napari_morphology._chunked.algorithms import geodesic
from napari_morphology._chunked.engine import fixed_point, scratch, stored
from napari_morphology._chunked.engine.blocks import as_dask, pointwise
from napari_morphology._chunked.engine.cluster import compute, compute_keys, scheduler
from napari_morphology._core.jobs import Cancelled, Job, wanted_whole
from napari_morphology._core.threads import thread_count
from napari_morphology._operations import catalog

GRAY = sample("uint8", (40, 40), np.random.default_rng(0))


@pytest.fixture(autouse=True)
def folder(tmp_path):
    """The temporary folder of the work, which is done in small blocks."""
    with dask.config.set({"temporary-directory": str(tmp_path)}), block_pixels(100):
        yield tmp_path


def watched(array, chunks, on_read):
    """`array` as a dask array that calls `on_read` with the index of each chunk that is read."""

    def read(block, block_id):
        on_read(block_id)
        return block

    return da.from_array(array, chunks).map_blocks(read, meta=array[(slice(0),) * array.ndim])


@pytest.mark.parametrize("function", [nm.opening, nm.fill_holes, nm.threshold, nm.watershed])
@pytest.mark.parametrize("pixels", [100, 10_000], ids=["large frames", "small frames"])
def test_only_the_frame_that_is_asked_for_is_read(function, pixels):
    reads, series = [], np.stack([GRAY, GRAY.T, ~GRAY])
    with block_pixels(pixels):
        result = function(watched(series, (1, 10, 10), reads.append), axes=(1, 2))
    assert not reads
    assert_same(result[1], function(series[1]))
    assert {index[0] for index in reads} == {1}


def test_the_graph_of_a_long_series_is_no_deeper_than_that_of_a_short_one():
    def chain(count):
        series = da.broadcast_to(GRAY > 60, (count, 40, 40), (1, 40, 40)).rechunk((1, 20, 20))
        return nm.label(nm.fill_holes(series, axes=(1, 2)), axes=(1, 2))

    assert len(chain(500).dask.layers) == len(chain(2).dask.layers)
    assert_same(chain(500)[499], nm.label(nm.fill_holes(GRAY > 60)))


def test_slices_of_thick_chunks_are_tasks_of_a_useful_size():
    volume = da.zeros((256, 2048, 2048), np.uint8, chunks=128)
    with block_pixels(2**23):
        assert nm.erosion(volume, axes=(1, 2)).chunksize == (1, 1024, 1024)
        with wanted_whole():
            assert nm.erosion(volume, axes=(1, 2)).chunksize == (8, 1024, 1024)


@pytest.mark.parametrize("function", [nm.opening, nm.fill_holes, nm.label])
@pytest.mark.parametrize("axes", [(1, 2), (0, 2)])
def test_slices_that_share_a_task_stay_apart(function, axes):
    volume = sample("uint8", (7, 9, 40), np.random.default_rng(0)) > 80
    with wanted_whole(), block_pixels(1500):
        result = function(da.from_array(volume, 5), axes=axes)
    assert min(result.chunksize) > 1
    assert_same(result, function(volume, axes=axes))


def test_a_local_operation_reads_only_the_chunks_within_its_reach():
    reads = []
    assert_same(nm.erosion(watched(GRAY, 10, reads.append))[:5, :5], nm.erosion(GRAY)[:5, :5])
    assert sorted(reads) == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize("function", [nm.fill_holes, nm.label, nm.watershed])
def test_a_second_look_at_a_global_result_reads_nothing(function):
    reads = []
    result = function(watched(GRAY, 10, reads.append))
    result[0].compute()
    reads.clear()
    assert_same(result, function(GRAY))
    assert not reads


def test_stored_blocks_are_not_all_loaded_ahead_of_those_that_they_meet(monkeypatch):
    waiting, load = [0], stored.CompressedBlock.load
    monkeypatch.setattr(
        stored.CompressedBlock, "load", lambda self: waiting.append(waiting[-1] + 1) or load(self)
    )

    def meet(stored, block):
        waiting.append(waiting[-1] - 1)
        return block

    basins = nm.watershed(da.from_array(GRAY, 10))
    both = pointwise(meet, GRAY.dtype, basins, watched(GRAY, 10, lambda _: None))
    with dask.config.set(num_workers=1):
        compute(both)
    assert 0 < max(waiting) < basins.npartitions / 4


def test_only_the_blocks_whose_border_changed_are_visited_again(monkeypatch):
    visits, visit = Counter(), fixed_point._visit
    monkeypatch.setattr(fixed_point, "_visit", lambda *a: visits.update([a[2]]) or visit(*a))
    marker, mask = np.zeros((2, 40, 40), np.uint8)
    mask[15] = marker[15, -1] = 9  # Against the first sweep, through the second row of blocks.
    assert_same(nm.reconstruction(marker, da.from_array(mask, 10)), mask)
    assert len(visits) == 16
    again = {index: count for index, count in visits.items() if count > 1}
    assert again == {(1, 0): 2, (1, 1): 2, (1, 2): 2}


@pytest.mark.parametrize("connectivity", [1, 3])
def test_later_visits_write_only_their_changes_and_leave_no_other_file(
    connectivity, folder, monkeypatch
):
    image = np.random.default_rng(0).integers(0, 60000, (48, 48, 48), np.uint16)
    marker = np.pad(np.full((46,) * 3, 65535, np.uint16), 1)
    states, changed = {}, stored.PatchedBlock.changed

    def watch(former, *arguments):
        states.pop(former, None)
        states[new := changed(former, *arguments)] = None
        return new

    monkeypatch.setattr(stored.PatchedBlock, "changed", watch)
    with block_pixels(2 * 24**3):
        filled = nm.fill_holes(da.from_array(image, 24), connectivity=connectivity)
        result = filled.compute()
    neighbours = ndimage.generate_binary_structure(3, connectivity)
    expected = reconstruction(np.maximum(marker, image), image, "erosion", neighbours)
    np.testing.assert_array_equal(result, expected)
    assert any(state.base and state.patches for state in states)
    kept = {file.path for state in states for file in state.files}
    assert set(next(iter(kept)).parent.iterdir()) == kept


@pytest.mark.parametrize("function", [nm.fill_holes, nm.label, nm.watershed])
def test_the_state_is_on_disk_for_as_long_as_the_result_is_held(function, folder):
    row = function(da.from_array(GRAY, 10))[3]
    row.compute()
    gc.collect()
    assert len(list(folder.rglob("*"))) > 16
    assert_same(row, function(GRAY)[3])
    del row
    gc.collect()
    assert list(folder.iterdir()) == []


def test_a_cancelled_run_leaves_no_file_and_can_be_repeated(folder):
    job = Job()
    result = nm.fill_holes(watched(GRAY, 10, lambda index: index == (2, 2) and job.cancel()))
    with job.running(), pytest.raises(Cancelled):
        compute(result)
    assert not [path for path in folder.rglob("*") if path.is_file()]
    with (second := Job()).running():
        np.testing.assert_array_equal(compute(result), nm.fill_holes(GRAY))
    assert second.progress == 1


def test_a_global_pass_still_runs_in_a_graph_without_layers():
    result = nm.fill_holes(da.from_array(GRAY, 10))
    [corner] = compute_keys(dict(result.dask), [(result.name, 0, 0)])
    height, width = corner.shape
    np.testing.assert_array_equal(corner, nm.fill_holes(GRAY)[:height, :width])


def test_what_a_killed_process_left_is_removed_by_the_next(folder):
    ours, elsewhere = scratch._prefix(), "napari-morphology-elsewhere"
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as alive:
        with subprocess.Popen([sys.executable, "-c", ""]) as ended:
            pass
        names = [f"{ours}-{ended.pid}-a", f"{ours}-{alive.pid}-b", f"{elsewhere}-{ended.pid}-c"]
        for name in names:
            (folder / name).mkdir()
        nm.label(da.from_array(GRAY, 10))
        alive.communicate(b"\n")
    assert {path.name for path in folder.iterdir()} == set(names[1:])


def test_paths_leave_windows_100_characters_for_the_temporary_folder(folder, monkeypatch):
    paths, store = [], stored.StoredArray.at
    monkeypatch.setattr(
        stored.StoredArray, "at", lambda path, array: paths.append(path) or store(path, array)
    )
    hulls = nm.convex_hull(da.from_array(GRAY > 60, 10), per_object=True)
    nm.label(nm.fill_holes(hulls)).compute()
    assert max(len(path.relative_to(folder).parts) for path in paths) >= 5
    assert max(len(str(path.relative_to(folder))) for path in paths) <= 160


def test_parts_that_wait_for_their_neighbours_go_to_disk(folder, monkeypatch):
    monkeypatch.setattr(stored, "_NOT_WORTH_A_FILE", 0)
    monkeypatch.setattr(stored, "_WAITING_BYTES_PER_BLOCK_PIXEL", 0)
    files = []
    lazy = watched(GRAY, 10, lambda _: files.extend(folder.iterdir()))
    assert_same(nm.opening(lazy), nm.opening(GRAY))
    gc.collect()
    assert files
    assert list(folder.iterdir()) == []


def test_a_reconstruction_keeps_no_layer_of_its_blocks_in_memory(monkeypatch):
    to_keys, blocks, held = geodesic.to_keys, [], []

    def watched_keys(block, **settings):
        blocks.append(weakref.ref(keys := to_keys(block, **settings)))
        held.append(sum(each() is not None for each in blocks))
        return keys

    monkeypatch.setattr(geodesic, "to_keys", watched_keys)
    monkeypatch.setattr(stored, "_NOT_WORTH_A_FILE", 0)  # As blocks of a real size are.
    volume = sample("uint8", (24, 24, 24), np.random.default_rng(0))
    with dask.config.set(scheduler="synchronous"), block_pixels(4**3):
        assert_same(nm.fill_holes(da.from_array(volume, 4)), nm.fill_holes(volume))
    assert len(held) >= 6**3
    assert max(held) < 6**2 / 2


def test_a_file_that_windows_will_not_delete_goes_with_its_folder(folder, monkeypatch):
    def refuse(path, missing_ok=False):
        raise PermissionError(13, "The file is mapped", str(path))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", refuse)
        assert_same(nm.fill_holes(da.from_array(GRAY, 10)), nm.fill_holes(GRAY))
    gc.collect()
    assert list(folder.iterdir()) == []


def test_an_unusable_temporary_folder_is_named(folder):
    (file := folder / "file").touch()
    with dask.config.set({"temporary-directory": str(file)}):
        result = nm.label(da.from_array(GRAY, 10))
    with pytest.raises(nm.MorphologyError, match="DASK_TEMPORARY_DIRECTORY"):
        result.compute()


@pytest.mark.parametrize("function", [nm.watershed, nm.morphological_skeleton])
def test_a_frame_that_must_be_whole_and_does_not_fit_is_refused_at_once(function):
    huge = da.zeros((20_000,) * 3, chunks=2000, dtype=bool)
    with pytest.raises(nm.MorphologyError, match=r"exact in chunks.*[\d,]+\.\d GB.*slice by slice"):
        function(huge)


def test_an_overlap_that_does_not_fit_is_refused_at_once():
    huge = da.zeros((20_000,) * 3, chunks=2000, dtype=np.uint8)
    with pytest.raises(nm.MorphologyError, match="smaller footprint"):
        nm.erosion(huge, iterations=5000)


def test_the_global_operations_of_a_huge_volume_start_without_reading_it():
    huge = da.zeros((8000,) * 3, chunks=500, dtype=np.uint8)
    names = """reconstruction fill_holes clear_border select_objects opening_by_reconstruction
        closing_by_reconstruction tophat_by_reconstruction regional_extrema extended_extrema
        h_transform impose_minima label filter_by_size threshold reflect distance_transform
        split_touching split_seeds skeletonize prune convex_hull local_thickness"""
    with block_pixels(2**23):
        for operation in map(catalog().get, names.split()):
            needed = [each for each in operation.inputs if operation.parameters[each].is_required]
            result = operation.function(**dict.fromkeys(needed, huge), **operation.example)
            assert result.shape == huge.shape


def test_kernels_use_one_thread_where_dask_fills_the_cores(monkeypatch):
    monkeypatch.setenv("NAPARI_MORPHOLOGY_THREADS", "4")
    seen = []

    def note(block):
        seen.append((thread_count(), threading.get_ident()))
        return block

    with dask.config.set(num_workers=2):
        compute(pointwise(note, GRAY.dtype, da.from_array(GRAY, 5)))
    limits, threads = map(set, zip(*seen, strict=True))
    assert limits == {1}
    assert len(threads) <= 2


def test_a_zarr_array_gives_a_dask_array():
    assert_same(nm.fill_holes(zarr.array(GRAY, chunks=(7, 9))), nm.fill_holes(GRAY))


def test_a_marker_that_changes_later_does_not_change_the_result():
    marker = GRAY > 100
    lazy, expected = (nm.reconstruction(marker, each) for each in (da.from_array(GRAY, 10), GRAY))
    marker[:] = True
    assert_same(lazy, expected)


CHUNKED = [name for name, each in catalog().items() if each.chunked and each.gives_array]


@pytest.mark.parametrize("name", CHUNKED)
def test_a_store_that_changes_gives_its_old_or_its_new_result(name):
    operation = catalog()[name]
    for reading in readings(operation):
        arguments = example(operation, PLANE, reading)
        before = arguments[operation.source]
        after = np.flip(before) * before.dtype.type(3)
        old, new = (
            operation.function(**arguments | {operation.source: each}) for each in (before, after)
        )
        store = zarr.array(before, chunks=(9, 22))
        with block_pixels(9 * 22):
            lazy = operation.function(**arguments | {operation.source: store})
            assert_same(lazy, old)
            store[...] = after
            again = lazy.compute()
        assert any(np.array_equal(again, each, equal_nan=True) for each in (old, new)), reading


def test_an_array_that_is_mapped_from_a_file_is_not_copied(folder):
    mapped = np.memmap(folder / "pixels", np.uint8, "w+", shape=(40, 40))
    lazy = as_dask(np.asarray(mapped))
    mapped[:] = GRAY
    assert_same(lazy, GRAY)


def test_a_cluster_without_distributed_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(nm.MorphologyError, match=r"pip install distributed"), scheduler("any"):
        pass
