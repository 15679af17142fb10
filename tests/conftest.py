import gc
import os
import uuid

import hypothesis
import pytest

from napari_morphology._core import threads

os.environ["NAPARI_MORPHOLOGY_WARM_UP"] = "0"  # Only its own tests start it.
# Without a file of settings, since napari 0.8 writes it in tests, and the workers would spoil it.
os.environ["NAPARI_CONFIG"] = ""
gc.set_threshold(50_000)  # napari and numba make so many objects that collecting them is slow.

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def recovery_folder(tmp_path_factory):
    """Unsaved work never goes to the data folder of whoever runs the tests. It is made on use."""
    folder = tmp_path_factory.getbasetemp() / "recovery" / uuid.uuid4().hex
    os.environ["NAPARI_MORPHOLOGY_RECOVERY"] = str(folder)  # No `monkeypatch.undo` can drop it.
    return folder


@pytest.fixture(params=[1, 3], ids=["one thread", "three threads"])
def any_threads(request, monkeypatch):
    """Split even the smallest image among the threads, so that their seams are tested."""
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 0)
    monkeypatch.setenv("NAPARI_MORPHOLOGY_THREADS", str(request.param))
