"""The patterns, pixel by pixel: in a PNG file, and on a browser's screen."""

import base64
from pathlib import Path

import numpy as np
import pytest
from page_helpers import FLICKER, flicker, pixels
from playwright.sync_api import expect


@pytest.fixture
def png(gammactl):
    def write(name, size, *options):
        gammactl("pattern", name, "--size", size, "-o", "pattern.png", *options)
        return pixels(Path("pattern.png").read_bytes())

    return write


@pytest.mark.parametrize("scheme", FLICKER)
def test_a_flicker_pattern_lights_one_polarity(png, scheme):
    assert np.array_equal(png(scheme, "13x19"), flicker(scheme, 128, 13, 19))
    assert np.array_equal(png(f"{scheme}:40", "1x1"), flicker(scheme, 40, 1, 1))


def test_greys_and_ramps(png):
    assert np.array_equal(png("Gray:64", "5×3"), np.full((3, 5, 3), 64))
    assert (png("ramp", "512x2") == np.repeat(np.arange(256), 2)[None, :, None]).all()
    assert (png("vertical-ramp", "2x256") == np.arange(256)[:, None, None]).all()
    assert png("steps", "16x1")[0, :, 0].tolist() == list(range(0, 256, 17))
    assert png("ramp", "4x1")[0, :, 0].tolist() == [0, 85, 170, 255]


def test_a_six_bit_panel_finds_each_level_in_the_top_bits(png):
    ramp = png("ramp", "64x1", "--levels", 64)[0, :, 0]
    assert (ramp >> 2).tolist() == list(range(64)) and ramp[-1] == 255
    assert png("grey", "1x1", "--levels", 64)[0, 0, 0] >> 2 == 32


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["dots"], "the choices are grey"),
        (["3+2-line"], "no pattern"),
        (["0-line"], "no pattern"),
        (["2x2-row"], "no pattern"),
        (["1+2-column"], "no pattern"),
        (["grey:256"], "0 to 255"),
        (["grey:-1"], "0 to 255"),
        (["grey:64", "--levels", 64], "0 to 63"),
        (["ramp:3"], "takes no level"),
        (["grey", "--levels", 1], "from 2"),
        (["grey", "--size", "1920"], "1920x1080"),
        (["grey", "--size", "0x8"], "from 1 to"),
        (["grey", "--size", "99999x99999"], "16384"),
        (["grey", "-o", "pattern.jpg"], ".png"),
        (["grey", "-o", "no/pattern.png"], "cannot write"),
    ],
)
def test_a_bad_pattern_is_refused_and_no_file_is_left(gammactl, arguments, words):
    assert words in gammactl.refused("pattern", "--size", "8x8", "-o", "pattern.png", *arguments)
    assert list(Path().glob("pattern*")) == []


def screen_after(page, title):
    expect(page.locator("#title")).to_have_text(title)
    page.keyboard.press("h")
    return pixels(page.screenshot())


@pytest.mark.parametrize("ratio", [1, 1.25, 1.5, 2, 3])
def test_it_is_pixel_for_pixel_at_an_emulated_ratio(serve, visit, ratio):
    page = visit(serve().origin + "/pattern?name=1+2-line:200", 404, 300, device_scale_factor=ratio)
    screen = screen_after(page, "flicker for 1+2-line inversion, at grey 200")
    assert np.array_equal(screen, flicker("1+2-line", 200, round(404 * ratio), round(300 * ratio)))


@pytest.mark.parametrize("ratio", [1.1, 1.75])
def test_it_is_pixel_for_pixel_on_a_scaled_desktop(serve, launch, ratio):
    browser = launch(f"--force-device-scale-factor={ratio}", "--window-size=611,433")
    try:
        page = browser.new_page(no_viewport=True)
        page.goto(serve().origin + "/pattern?name=dot")
        expect(page.locator("#title")).to_contain_text("dot")
        # Playwright's own screenshot would scale it to a whole number of CSS pixels.
        shot = page.context.new_cdp_session(page).send("Page.captureScreenshot")
        screen = pixels(base64.b64decode(shot["data"]))
    finally:
        browser.close()
    height, width, _ = screen.shape
    assert width > 611 and np.array_equal(screen, flicker("dot", 128, width, height))


def test_keys_step_through_the_patterns_which_match_the_files(serve, visit, png):
    page = visit(serve().origin + "/pattern", 300, 260)
    assert (screen_after(page, "grey 128") == 128).all()
    steps = [
        ("ArrowUp", "grey 129", "grey:129"),
        ("Shift+ArrowDown", "grey 113", "grey:113"),
        ("ArrowRight", "ramp", "ramp"),
        ("ArrowRight", "vertical-ramp", "vertical-ramp"),
        ("ArrowRight", "steps", "steps"),
        ("ArrowRight", "flicker for frame inversion, at grey 113", "frame:113"),
        ("ArrowRight", "flicker for row inversion, at grey 113", "row:113"),
    ]
    for key, title, name in steps:
        page.keyboard.press(key)
        assert np.array_equal(screen_after(page, title), png(name, "300x260")), name
    page.set_viewport_size({"width": 333, "height": 280})
    expect(page.locator("canvas")).to_have_attribute("width", "333")
    assert np.array_equal(pixels(page.screenshot()), flicker("row", 113, 333, 280))
