"""Starting a dashboard, and reading its pages in Chromium."""

import io
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
from PIL import Image

EMSPLAN = [sys.executable, "-m", "emsplan"]
PATIENCE_MS = 120_000
ODD_NAME = "<b>Hill</b> **& Dale** :smile: [x](y) $a$"
CHROMIUM_FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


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
    """Run a server in `folder`, with studies and a cache of its own, and yield its address."""
    own = {"EMSPLAN_STUDIES": str(folder / "studies"), "EMSPLAN_CACHE": str(folder / "cache")}
    process = subprocess.Popen(command, cwd=folder, env=os.environ | own | {"EMSPLAN_STUDY": ""})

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


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()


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
