from xml.etree import ElementTree

import imageio.v3 as iio
import numpy as np
import pandas as pd
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from napari.utils.theme import get_theme
from qtpy.QtCore import QPoint, Qt

import napari_morphology as nm
from napari_morphology._viewer.docks.curve_view import CurveView

RADII = [0, 1, 2, 3, 4]
# All of the first frame goes between the diameters 2 and 4, and of the second between 6 and 8.
TWO_FRAMES = nm.Granulometry(
    RADII, [({"axis_0": 0}, [30, 30, 0, 0, 0]), ({"axis_0": 1}, [10, 10, 10, 10, 0])]
)


def docked(viewer, curve, on_pick=None):
    view = CurveView(viewer)
    viewer.window.add_dock_widget(view)
    view.show_curve(curve, "µm", on_pick)
    return view, view.native.findChild(FigureCanvasQTAgg)


def test_the_plot_follows_the_theme_the_frame_and_a_click(viewer, qtbot):
    picked = []
    view, canvas = docked(viewer, TWO_FRAMES, picked.append)
    for theme in ("light", "dark"):
        viewer.theme = theme
        canvas.draw()
        corner = np.asarray(canvas.buffer_rgba())[0, 0, :3]
        assert tuple(corner) == get_theme(theme).background.as_rgb_tuple()
    assert view.summary.value.endswith("Most common diameters: 2, 6 µm.")
    view.frame.value = 1
    assert view.summary.value.startswith("Diameters: D10 6.2, D50 7, D90 7.8 µm.")
    assert view.native.minimumSizeHint().width() <= 450

    qtbot.wait(50)
    canvas.draw()
    x, y = canvas.figure.axes[0].transData.transform((5.7, 50)) / canvas.device_pixel_ratio
    place = QPoint(round(x), canvas.height() - round(y))
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=place)
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=QPoint(1, 1))
    assert picked == [3]

    view.show_curve(nm.Granulometry.of(RADII, [5] * 5, "opening"), "px", None)
    assert view.summary.value.startswith("Nothing changes")


def test_the_numbers_and_the_plot_are_saved(viewer, qtbot, tmp_path):
    view, _ = docked(viewer, TWO_FRAMES)
    view.save_csv(tmp_path / "sizes.csv")
    qtbot.waitUntil(lambda: not view.busy)
    saved = pd.read_csv(tmp_path / "sizes.csv")
    assert list(saved["diameter (µm)"]) == [0, 2, 4, 6, 8] * 2
    assert list(saved["loss"]) == [0, 0, 30, 0, 0, 0, 0, 0, 0, 10]

    view.save_plot(tmp_path / "sizes.png")
    picture = iio.imread(tmp_path / "sizes.png")
    assert (picture[0, 0].min(), picture.min()) == (255, 0)
    view.save_plot(tmp_path / "sizes.svg")
    assert "Diameter (µm)" in set(ElementTree.parse(tmp_path / "sizes.svg").getroot().itertext())

    view.save_plot(tmp_path / "sizes.doc")
    assert ".png or .svg" in view.status.value
    assert len(list(tmp_path.glob("*sizes*"))) == 3
