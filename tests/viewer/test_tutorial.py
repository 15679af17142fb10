from tutorial import follow


def test_the_tutorial_is_true_on_a_laptop(viewer, tmp_path):
    window = viewer.window.main_menu.window()
    window.resize(1366, 740)
    heights = {picture: window.height() for picture in follow(viewer, tmp_path / "nuclei.csv")}
    assert heights == dict.fromkeys(["start", "find", "proofread", "table"], 740)
