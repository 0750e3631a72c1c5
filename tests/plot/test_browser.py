"""The explorer in JupyterLab, in headless Chromium, under real mouse events."""

import ast
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile

from ..helpers import installed

pytestmark = pytest.mark.slow
playwright = installed("playwright.sync_api")
expect = playwright.expect
SR, SECONDS = 8000, 1200
MARKUP = "<img src=x onerror=alert(1)>"
CELL = f"from gpudsp import plot\nexplorer = plot.explore('{MARKUP}.wav', names=['{MARKUP}', 'b'])\nexplorer"
# As in drawing.js.
LEFT, RIGHT, TOP, BOTTOM = 84, 164, 88, 408
IN_THE_KERNEL = """async (code) => {
  const { kernel } = window.jupyterapp.shell.currentWidget.sessionContext.session;
  const reply = await kernel.requestExecute({ code: "", user_expressions: { value: code } }).done;
  return reply.content.user_expressions.value;
}"""


def eventually(read, condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition(value := read()):
        assert time.monotonic() < deadline, value
        time.sleep(0.05)
    return value


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a notebook on a server of its own. Its file's channels have 1 and 3 kHz, at -20 dB."""
    folder, nbformat, token = tmp_path_factory.mktemp("lab"), installed("nbformat"), secrets.token_hex()
    second = np.cos(2 * np.pi * np.outer(np.arange(SR), [1000, 3000]) / SR) / 10
    soundfile.write(folder / f"{MARKUP}.wav", np.tile(second, (SECONDS, 1)), SR)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, folder / "explore.ipynb")
    options = [
        *("--ip=127.0.0.1", "--port=0", "--no-browser", "--allow-root", "--expose-app-in-browser"),
        *(
            f"--IdentityProvider.token={token}",
            "--LabApp.news_url=None",
            "--LabApp.extension_manager=readonly",
        ),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    private = {f"JUPYTER{name}_DIR": str(folder / name) for name in ("_RUNTIME", "_CONFIG", "LAB_WORKSPACES")}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=folder, env=os.environ | private) as server:
        try:
            (note,) = eventually(lambda: list(folder.glob("_RUNTIME/jpserver-*.json")), bool, 90)
            port = json.loads(eventually(note.read_text, bool))["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/explore.ipynb?token={token}"
        finally:
            server.terminate()


class Lab:
    def __init__(self, page):
        self.page, self.mouse = page, page.mouse
        self.root = page.locator(".gpudsp-explorer")
        self.requests, self.errors = [], []
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", self.errors.append)
        page.on("dialog", self.errors.append)

    def python(self, code):
        answer = self.page.evaluate(IN_THE_KERNEL, code)
        assert answer["status"] == "ok", answer
        return ast.literal_eval(answer["data"]["text/plain"])

    def region_becomes(self, name, expected, tolerance):
        read = lambda: self.python(f"tuple(explorer.{name} or ())")  # noqa: E731
        eventually(
            read, lambda region: len(region) == len(expected) and np.allclose(region, expected, 0, tolerance)
        )

    def at(self, across, up):
        """The pixel at these shares of the spectrogram's width and height."""
        box = self.root.locator("canvas").bounding_box()
        return box["x"] + LEFT + across * (box["width"] - LEFT - RIGHT), box["y"] + BOTTOM - up * (
            BOTTOM - TOP
        )

    def drag(self, start, end):
        self.mouse.move(*self.at(*start))
        self.mouse.down()
        self.mouse.move(*self.at(*end), steps=5)
        self.mouse.up()

    def button(self, name):
        return self.root.get_by_role("button", name=name)


@pytest.fixture(scope="module")
def lab(address):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=chromium) as browser:
        lab = Lab(browser.new_page(viewport={"width": 1400, "height": 900}))
        lab.page.goto(address)
        lab.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'",
            timeout=120_000,
        )
        lab.page.locator(".jp-Cell .cm-content").first.click()
        lab.page.keyboard.press("Control+Enter")
        shown = lab.page.locator(".gpudsp-explorer canvas, .jp-OutputArea-output pre").first
        shown.wait_for(timeout=120_000)
        assert shown.text_content() == ""
        yield lab


def test_a_whole_visit(lab):
    """One test, since a server and a browser take longer to start than all of it."""
    for step in (names_are_text, the_view_fills_in, zooming, panning, selecting, playing, choosing):
        step(lab)
    the_range_can_be_read(lab)
    assert {urlsplit(url).hostname for url in lab.requests if url.startswith("http")} == {"127.0.0.1"}
    assert lab.errors == []


def the_range_can_be_read(lab):
    lab.python("explorer._set_range(-190, -110)")
    readout = lab.page.locator(".gpudsp-range .widget-readout")
    expect(readout).to_have_text(re.compile("190.*110"))
    assert readout.evaluate("each => each.scrollWidth <= each.clientWidth")


def names_are_text(lab):
    expect(lab.root.locator(".title")).to_have_text(f"{MARKUP}.wav")
    assert (
        re.sub(r"\s", " ", lab.page.get_by_label("Channel").locator("option").first.text_content()) == MARKUP
    )
    assert lab.page.locator("img[src=x]").count() == 0


def the_view_fills_in(lab):
    eventually(lambda: lab.python("explorer.children[1].picture['isFinished']"), bool)
    lab.mouse.move(*lab.at(0.5, 0.2505))
    expect(lab.root.locator(".readout")).to_have_text(
        re.compile(r"^(10:0[01]|9:59) · 1\.0[01] kHz · -20\.0 dB$")
    )


def zooming(lab):
    lab.mouse.move(*lab.at(0.25, 0.5))
    lab.mouse.wheel(0, -400)
    lab.region_becomes("view", (225, 525, 0, 4000), 2)
    lab.page.keyboard.down("Shift")
    lab.mouse.wheel(0, -200)
    lab.page.keyboard.up("Shift")
    lab.region_becomes("view", (225, 525, 1000, 3000), 10)
    for _ in range(12):
        lab.mouse.wheel(0, -400)
    columns = lambda: lab.python("len(explorer.children[1].picture['levels'])") / 2 / 320  # noqa: E731
    eventually(columns, lambda count: count <= 4)
    lab.button("Show all").click()
    lab.region_becomes("view", (0, SECONDS, 0, 4000), 0)


def panning(lab):
    lab.python("setattr(explorer, 'view', (100, 110, 0, 2000))")
    lab.mouse.move(*lab.at(0.5, 0.5))
    expect(lab.root.locator(".readout")).to_contain_text(re.compile(r"10[45]\.\d+ s"))
    lab.page.keyboard.down("Shift")
    lab.drag((0.7, 0.8), (0.2, 0.3))
    lab.page.keyboard.up("Shift")
    lab.region_becomes("view", (105, 115, 1000, 3000), (0.05, 0.05, 10, 10))
    lab.drag((-0.03, 0.1), (-0.03, 0.9))  # the axis, and further than it goes
    lab.region_becomes("view", (105, 115, 0, 2000), (0.05, 0.05, 1, 1))


def selecting(lab):
    lab.drag((0.6, 0.75), (0.2, 0.25))
    lab.region_becomes("selection", (107, 111, 500, 1500), (0.1, 0.1, 10, 10))
    assert lab.python("len(explorer.selected())") == pytest.approx(4 * SR, rel=0.02)
    lab.button("Zoom to selection").click()
    lab.region_becomes("view", (107, 111, 500, 1500), (0.1, 0.1, 10, 10))
    lab.mouse.click(*lab.at(0.5, 0.5))
    lab.region_becomes("selection", (), 0)
    lab.drag((0.25, 1.15), (0.75, 1.15))  # on the waveform
    lab.region_becomes("selection", (108, 110, 0, 4000), 0.1)


def playing(lab):
    def playhead():
        found = re.match(r"Playing at ([\d.]+)", lab.root.locator(".readout").text_content())
        return float(found[1]) if found else 0

    lab.button("Play").click()
    first = eventually(playhead, bool)
    later = eventually(playhead, lambda seconds: seconds > first + 0.2)
    assert 107.9 < first < later < 110.2
    expect(lab.button("Play")).to_be_visible()  # it has stopped by itself


def choosing(lab):
    lab.button("Show all").click()
    lab.page.get_by_label("Channel").select_option("b")
    lab.mouse.move(*lab.at(0.5, 0.7505))
    expect(lab.root.locator(".readout")).to_contain_text(re.compile(r"3\.0[01] kHz · -20\.0 dB"))
    lab.page.get_by_label("Scale").select_option("log")
    lab.mouse.move(*lab.at(0.5, 0.5))
    expect(lab.root.locator(".readout")).to_contain_text(re.compile(r"· 8[5-8] Hz ·"))
