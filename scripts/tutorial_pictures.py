"""Follow the tutorial in a real viewer, and save its pictures. It needs a display."""

import os
import sys
import tempfile
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtTest import QTest

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))
from tutorial import follow  # noqa: E402

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"NAPARI_MORPHOLOGY_WARM_UP": "0", "NAPARI_MORPHOLOGY_RECOVERY": folder}
        viewer = napari.Viewer()
        viewer.window.resize(1366, 740)
        for name in follow(viewer, Path(folder) / "nuclei.csv"):
            QTest.qWait(500)
            if name in ("start", "find"):
                viewer.reset_view()
            picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)[..., :3])
            picture = picture.quantize(255, Image.Quantize.FASTOCTREE)
            picture.save(ROOT / "docs" / "pictures" / f"tutorial_{name}.png", optimize=True)
        viewer.close()
