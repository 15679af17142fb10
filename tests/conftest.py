import hypothesis
import pytest

from napari_morphology._core import threads

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(params=[1, 3], ids=["one thread", "three threads"])
def any_threads(request, monkeypatch):
    """Split even the smallest image among the threads, so that their seams are tested."""
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 0)
    monkeypatch.setenv("NAPARI_MORPHOLOGY_THREADS", str(request.param))
