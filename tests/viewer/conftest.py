import gc
from functools import cache

import pytest
from npe2 import PluginManifest


@pytest.fixture(scope="session")
def _modules_imported():
    import napari._qt.qt_main_window  # noqa: F401

    import napari_morphology._viewer.panels.workbench  # noqa: F401
    from napari_morphology._operations import catalog

    catalog()


@pytest.fixture(autouse=True)
def _quick_collection(_modules_imported):
    """napari collects all garbage for each layer that goes. Spare it what older tests have left."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _manifests_read_once():
    """Each new viewer would read the manifests of all plugins again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PluginManifest, "from_file", staticmethod(cache(PluginManifest.from_file)))
        yield


@pytest.fixture
def viewer(make_napari_viewer):
    return make_napari_viewer(show=True)
