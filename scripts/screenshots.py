"""Take the pictures of the how-to pages from the running plugin.

    python scripts/screenshots.py [NAME ...]

On Linux without a display, put `xvfb-run -a -s "-screen 0 1600x1000x24"` before it.
"""

import inspect
import os
import sys
import tempfile

from scenes import correcting, measuring, plate, segmenting
from scenes.desk import Desk

SCENES = {
    name: scene
    for module in (segmenting, correcting, measuring, plate)
    for name, scene in inspect.getmembers(module, inspect.isfunction)
    if scene.__module__ == module.__name__ and not name.startswith("_")
}

if __name__ == "__main__":
    os.environ["NAPARI_MORPHOLOGY_WARM_UP"] = "0"  # Its line would be in the pictures.
    for name in sys.argv[1:] or SCENES:
        # A new folder, or the viewer would offer the edits of the scene before for recovery.
        os.environ["NAPARI_MORPHOLOGY_RECOVERY"] = tempfile.mkdtemp()
        SCENES[name](desk := Desk())
        desk.save(name)
