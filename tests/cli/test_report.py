"""report.html, opened as a file in headless Chromium."""

import base64
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from batch_tools import run, save
from PIL import Image
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

import napari_morphology as nm

CSS = "css selector"


@pytest.fixture(scope="module")
def browser():
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("This needs Chromium and its chromedriver.")
    options = webdriver.ChromeOptions()
    # Chromium's sandbox does not start for root, as in a container.
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1400,900"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


@pytest.fixture
def opened(browser):
    def opened(*arguments):
        run(*arguments)
        # Alone in a folder, since it must need no other file.
        Path("mail").mkdir()
        browser.get(Path(shutil.move("out/report.html", "mail")).absolute().as_uri())
        return browser

    yield opened
    assert browser.get_log("browser") == []


@pytest.fixture
def plate(opened):
    for well, count in {"A01": 9, "A02": 8, "A03": 10, "B01": 9, "B02": 0, "C04": 7}.items():
        save(f"in/{well}_s1.tif", count)
    save("in/A01_s2.tif", 6)
    Path("in/B03_s1.tif").touch()
    return opened("in", "--pattern", "{well}_s{site}.tif")


def names(page):
    script = "return [...document.querySelectorAll('main figure:not([hidden]) .name')]"
    return page.execute_script(script + ".map((each) => each.textContent.replace('.tif', ''))")


def test_doubtful_images_come_first_and_the_counts_sort(plate):
    assert names(plate)[:3] == ["B03_s1", "B02_s1", "A01_s1"]
    assert plate.find_element(CSS, "#totals").text == "8 images 1 failed 1 unlike the others"
    order = Select(plate.find_element(CSS, "#sort"))
    order.select_by_visible_text("objects_count, highest first")
    falling = ["A03_s1", "A01_s1", "B01_s1", "A02_s1", "C04_s1", "A01_s2", "B02_s1", "B03_s1"]
    assert names(plate) == falling
    order.select_by_visible_text("objects_count, lowest first")
    assert names(plate)[:3] == ["B02_s1", "A01_s2", "C04_s1"]


def test_the_map_has_each_well_in_its_place_and_picks_its_images(plate):
    rows = plate.find_elements(CSS, ".plate tr")[1:]
    cells = [[cell.text for cell in row.find_elements(CSS, "td")] for row in rows]
    assert cells == [["7.5", "8", "10", ""], ["9", "0", "", ""], ["", "", "", "7"]]
    rows[0].find_element(CSS, "button").click()
    assert names(plate) == ["A01_s1", "A01_s2"]
    plate.find_element(CSS, "#all").click()
    plate.find_element(CSS, "#find").send_keys("c04")
    assert names(plate) == ["C04_s1"]


def test_the_map_shows_any_column_of_the_wells(plate):
    Select(plate.find_element(CSS, "#column")).select_by_visible_text("objects_count")
    wells = plate.find_elements(CSS, ".plate button")
    assert [well.text for well in wells] == ["15", "8", "10", "9", "0", "", "7"]
    # The two ends of viridis.
    colours = [wells[at].value_of_css_property("background-color") for at in (4, 0)]
    assert colours == ["rgba(68, 1, 84, 1)", "rgba(253, 231, 36, 1)"]


def test_an_image_enlarges_and_the_keys_go_on(plate):
    plate.find_element(CSS, "main img").click()
    plate.switch_to.active_element.send_keys(Keys.ARROW_RIGHT)
    assert plate.find_element(CSS, "dialog .name").text == "A01_s1.tif"
    decoded = "const img = arguments[0]; return img.decode().then(() => img.naturalWidth)"
    assert plate.execute_script(decoded, plate.find_element(CSS, "dialog img")) == 320


def test_names_stay_text(opened):
    name = "R&D &amp; 'é' {{ 1 + 1 }}" + ' <b>"5"<x>' * (Path("a").absolute().drive == "")
    save(f"in/{name}.tif", 2)
    Path(f"in/{name}.txt").touch()
    page = opened("in")
    assert names(page) == [name]
    assert name in page.find_element(CSS, "#skipped li").get_attribute("textContent")


def test_the_outline_lies_on_the_object_in_its_fullest_plane(opened):
    volume = np.zeros((5, 80, 160), np.uint8)
    volume[3, 20:60, 100:140] = 200
    nm.write_image("a.tif", nm.CalibratedImage(volume, "ZYX"))
    page = opened("a.tif")
    assert "shown: z 3" in page.find_element(CSS, "figcaption").text
    data = base64.b64decode(page.find_element(CSS, "img").get_attribute("src").split(",")[1])
    red, _, blue = np.array(Image.open(io.BytesIO(data)).convert("RGB"), int).transpose(2, 0, 1)
    outline = np.argwhere(red - blue > 60)
    np.testing.assert_allclose([outline.min(0), outline.max(0)], [(40, 200), (119, 279)], atol=2)
