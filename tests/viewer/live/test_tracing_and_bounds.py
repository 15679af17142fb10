"""Tracing by clicks, and the sliders of the attribute filter."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from viewer_tools import applied, click, dock, drag, live_layer, reported, type_key

import napari_morphology as nm
from napari_morphology._kernels.geodesic.cheapest_paths import CostMap
from napari_morphology._kernels.trees.component_tree import ComponentTree


def counted(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or method(*a, **k))
    return calls


def test_each_click_extends_the_trace_by_one_search(viewer, monkeypatch):
    x = np.arange(160)
    y = 40 + 25 * np.sin(x / 14)
    line = np.exp(-((np.arange(80)[:, None] - y) ** 2) / 8)
    image = viewer.add_image(np.random.default_rng(0).normal(line, 0.1), scale=(0.5, 0.5))
    widget, searches = dock(viewer, "trace_paths"), counted(monkeypatch, CostMap, "path")
    click(widget, "new_marker")
    for at in (5, 60, 110, 150):
        drag(viewer, image, (y[at], at))
        trace = live_layer(viewer, widget).data
        assert np.flatnonzero(trace.any(axis=0))[[0, -1]] == pytest.approx([5, at], abs=1)
    assert (line[trace != 0] > 0.3).all()
    assert_array_equal(applied(viewer, widget).data, trace)
    searches.clear()
    widget.markers.value.add((y[157], 157))
    assert live_layer(viewer, widget).data[:, 157].any()
    assert len(searches) == 1
    viewer.layers.selection.active = widget.markers.value
    type_key(viewer, "Backspace")
    assert_array_equal(live_layer(viewer, widget).data, trace)


def test_a_click_is_the_centre_of_a_sholl_analysis(viewer):
    line = np.zeros((41, 101), np.uint8)
    line[20] = 1
    layer = viewer.add_labels(line, scale=(0.5, 0.5), units=("µm", "µm"))
    widget = dock(viewer, "sholl_analysis", step=10)
    click(widget, "new_marker")
    drag(viewer, layer, (20, 30))
    table = reported(viewer, widget).table
    assert table[["radius", "crossings"]].to_numpy().tolist() == [[10, 2], [20, 1], [30, 1]]


def test_the_result_follows_the_slider_on_a_volume_and_the_tree_is_built_once(viewer, monkeypatch):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).random((12, 60, 70)), 1)
    volume, spacing = np.uint16(noise * 60000), (2, 0.5, 0.5)
    viewer.add_image(volume, scale=spacing, units=("µm",) * 3, axis_labels=tuple("ZYX"))
    widget = dock(viewer, "attribute_filter")
    built, shown = counted(monkeypatch, ComponentTree, "of"), []
    for attribute, step in (("size", 60), ("size", 100), ("elongation", 70)):
        widget.attribute.value, widget.min_value_slider.value = attribute, step
        shown.append((attribute, widget.min_value.value, live_layer(viewer, widget).data))
    assert len(built) == 1
    assert shown[1][1] == pytest.approx(0.5 * volume.size**0.5, rel=0.01)  # Half way, in µm³.
    for attribute, low, found in shown:
        expected = nm.attribute_filter(volume, attribute, min_value=low, spacing=spacing)
        assert_array_equal(found, expected)
    widget.min_value_slider.value = 0
    assert_array_equal(live_layer(viewer, widget).data, volume)
    widget.max_value.value = 50**0.5
    assert widget.max_value_slider.value == 100
