"""report.html, in headless Chromium."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from common import N, Y
from playwright.sync_api import sync_playwright

import srmd
from srmd._display.overview import Overview
from srmd._display.report import About, render
from srmd._fit.atoms import make_atoms
from srmd._samples import read_samples

PICTURES = "[...document.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a file offline. Any error or request of the page fails the test."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))

    def visit(path):
        page.goto(Path(path).absolute().as_uri())
        return page

    yield visit
    page.close()
    assert not faults


def test_the_page_shows_the_modes_and_zooms_them_together(command, visit):
    command("demo", "-o", "out")
    page, result = visit("out/report.html"), srmd.load("out/decomposition.npz")
    np.testing.assert_allclose(
        page.evaluate("[0, 1, 2, 3].map(k => [...summed([k])])"), result.modes, atol=1e-3
    )
    np.testing.assert_allclose(page.evaluate("[...signal]"), result.y, atol=1e-3)
    whole, box = page.evaluate(PICTURES), page.locator(".fit").bounding_box()
    assert len(set(whole)) == len(result.modes) + 4
    page.mouse.move(box["x"] + 300, box["y"] + 50)
    time, value = re.match(r"([\d.]+): signal (\S+),", page.inner_text(".fit output")).groups()
    assert float(value) == pytest.approx(result.y[round(500 * float(time))], abs=1e-3)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 50, steps=3)
    page.mouse.up()
    changed = [a != b for a, b in zip(whole, page.evaluate(PICTURES), strict=True)]
    assert changed == [True] * (len(whole) - 1) + [False]  # The spectrum has no time axis.
    page.click("#reset")
    assert page.evaluate("view") == {"start": 0, "end": 3.998}


def test_a_phone_shows_the_fit_and_the_sources_first_and_harmonics_unfold(command, visit):
    wave = sum(np.cos(0.3 * h * N) / h for h in (1, 2, 3))
    pd.DataFrame({"t": N, "long" * 30: 1e-21 * wave}).to_csv("wave.csv", index=False)
    command("decompose", "wave.csv", "-o", "out")
    page = visit("out/report.html")
    page.set_viewport_size({"width": 390, "height": 700})
    page.wait_for_function("document.querySelector('.uplot').clientWidth < 390")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.get_by_role("link", name="with 3 harmonics").bounding_box()["y"] < 700
    folded = page.locator("canvas").count()
    page.click("text=Its 3 modes")
    page.wait_for_function(f"document.querySelectorAll('canvas').length == {folded + 3}")


def test_audio_plays(command, visit):
    soundfile.write("sound.wav", Y / 2, 8000)
    command("decompose", "sound.wav", "-o", "out")
    page = visit("out/report.html")
    page.click("h1")
    play = "async player => { await player.play(); return player.duration; }"
    assert [player.evaluate(play) for player in page.locator("audio").all()] == pytest.approx([0.05] * 4)


def test_names_stay_text(command, method, visit):
    name = "</title></script><script>window.ran = 1</script>"
    pd.DataFrame({"t": N, name: Y}).to_csv("<b>x.csv", index=False)
    command(method, "<b>x.csv", "-o", "out")
    page = visit("out/report.html")
    assert page.inner_text("h1") == f"Modes of <b>x.csv: {name}"
    assert page.evaluate("window.ran") is None


def test_no_modes(command, visit):
    np.save("zeros.npy", np.zeros(50))
    command("decompose", "zeros.npy", "-o", "out")
    assert "No oscillation stands out" in visit("out/report.html").inner_text("body")


def test_a_million_uneven_samples_and_many_atoms_fit_in_10_mb(tmp_path, visit):
    rng, count = np.random.default_rng(0), 100_000
    samples = read_samples(rng.normal(size=10**6), rng.uniform(0, 1e6, 10**6), None)
    atoms = make_atoms(rng.uniform(0, 1e6, count), rng.uniform(0, 0.5, count), 20, rng.random(count))
    atoms["mode"] = rng.integers(3, size=count)
    path = tmp_path / "report.html"
    path.write_text(
        render(Overview(srmd.Decomposition._assemble(samples, atoms, {})), About("long")), "utf-8"
    )
    assert path.stat().st_size < 10e6
    assert visit(path).evaluate("signal.length") == 10**6
