"""Starting a dashboard, and reading its pages in Chromium."""

import io
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

EMSPLAN = [sys.executable, "-m", "emsplan"]
PATIENCE_MS = 120_000
ODD_NAME = "<b>Hill</b> **& Dale** :smile: [x](y) $a$"
OFFLINE_FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
CHROMIUM_FLAGS = [
    *OFFLINE_FLAGS,
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",  # the emulated graphics card draws the maps, not the whole page
]
_CHECKOUT = Path(__file__).parents[2]
_WEBGL_ONLY_FOR = """{
  const names = NAMES, plain = HTMLCanvasElement.prototype.getContext;
  HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
    const name = this.closest("[role=figure]")?.ariaLabel;
    const refused = kind.startsWith("webgl") && !names.includes(name);
    return refused ? null : plain.call(this, kind, ...rest);
  };
}"""


def until(condition, pause=time.sleep):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        pause(0.1)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(command, folder, port):
    """Run a server in `folder`, with studies of its own, and yield its address."""
    own = {"EMSPLAN_STUDIES": str(folder / "studies"), "EMSPLAN_STUDY": ""}
    own["PYTHONPATH"] = str(_CHECKOUT)  # the emsplan that is installed may be another checkout
    process = subprocess.Popen(command, cwd=folder, env=os.environ | own)

    def listening():
        assert process.poll() is None, "the server has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        until(listening)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.terminate()
        process.wait(60)


def draw_only(page, *names):
    """From the next page load on, refuse WebGL to all maps but those with these names.

    Each map that is drawn in software takes seconds, whatever its size. A refusal is for good.
    """
    page.add_init_script(_WEBGL_ONLY_FOR.replace("NAMES", json.dumps(names)))


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()


def square_on(figure, grid, square):
    """Where a square's centre is on the screen."""
    box, (columns, rows) = figure.bounding_box(), grid.cells.max(axis=0) + 1
    column, row = grid.cells[square] + 0.5
    square_px = min((box["height"] - 40) / rows, (box["width"] - 40) / columns)
    x = box["x"] + box["width"] / 2 + (column - columns / 2) * square_px
    return x, box["y"] + box["height"] / 2 + (row - rows / 2) * square_px


def click_map(page, x, y):
    """Click once, with the page's clock stopped during the press.

    deck.gl draws the map to find what is pressed, and takes a press of 250 ms for no click.
    Without a graphics card, that drawing alone can take seconds.
    """
    page.evaluate("() => { const at = Date.now(); window.clock = Date.now; Date.now = () => at; }")
    page.mouse.click(x, y)
    page.evaluate("() => { Date.now = window.clock; }")


def drawn_map(page, name, colours):
    """The map called `name`, once three of `colours` each fill a square's worth of pixels."""
    figure = page.get_by_role("figure", name=name, exact=True)

    def drawn():
        if not (box := figure.bounding_box()):
            return False
        pixels = np.array(Image.open(io.BytesIO(page.screenshot(clip=box))).convert("RGB"), int)
        near = [np.abs(pixels - [*bytes.fromhex(each[1:])]).max(axis=2) < 4 for each in colours]
        return sum(found.sum() > 100 for found in near) >= 3

    until(drawn, pause=lambda seconds: page.wait_for_timeout(3000 * seconds))
    return figure
