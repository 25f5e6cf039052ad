"""How quickly a page answers five visitors beside a long job, and whether memory stays flat.

The browsers share the server's cores. They run without WebGL, which in software would take all
of them, so maps are sent but not drawn.
"""

import asyncio
import os
import random
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from playwright.async_api import Browser, Page, async_playwright

from benchmarks.measure import megabytes, report
from emsplan.ui.widgets.frame import FAULT
from tests.ui.browsing import EMSPLAN, OFFLINE_FLAGS, PATIENCE_MS, free_port, serving

VISITORS = 5
THINKING_SECONDS = 2.0
PARTS = 5
"""Memory is reported for this many equal parts of the interactions. The first fills the caches."""

# Seconds from a click until the page has run again, or NaN if it set nothing off.
_CLICK = """target => new Promise(resolve => {
  const app = document.querySelector("[data-test-script-state]"), start = performance.now();
  const watcher = new MutationObserver(() => {
    if (app.dataset.testScriptState !== "notRunning") return;
    watcher.disconnect();
    resolve((performance.now() - start) / 1000);
  });
  watcher.observe(app, { attributeFilter: ["data-test-script-state"] });
  setTimeout(() => app.dataset.testScriptState === "notRunning" && resolve(NaN), 10000);
  target.click();
})"""
_OTHER_RULE = "[data-testid=stSidebar] input[type=radio]:not(:checked)"
_AT_REST = "[data-test-script-state=notRunning]"


def run(*, reruns: int = 12, interactions: int = 500) -> None:
    chromium = os.environ.get("EMSPLAN_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        print("Skipped: there is no chromium on PATH, and EMSPLAN_CHROMIUM is not set.")
        return
    port = free_port()
    command = [*EMSPLAN, "--port", str(port), "--no-browser"]
    with TemporaryDirectory() as folder, serving(command, Path(folder), port) as address:
        (server,) = [each for each in psutil.Process().children() if str(port) in each.cmdline()]
        print("The synthetic demo, in Chromium without WebGL: maps are sent but not drawn.")
        asyncio.run(_measure(chromium, address, server, reruns, interactions))


async def _measure(
    chromium: str, address: str, server: psutil.Process, reruns: int, interactions: int
) -> None:
    async with async_playwright() as playwright:
        flags = [*OFFLINE_FLAGS, "--disable-3d-apis", "--disable-gpu"]
        browser = await playwright.chromium.launch(executable_path=chromium, args=flags)
        pages = [await _on_today(browser, address)]
        await _until_idle(server)
        alone = await _reruns(pages[0], 2 * reruns, pause_seconds=0.2, seed=0)

        pages += [await _on_today(browser, address) for _ in range(VISITORS - 1)]
        job = await _open(browser, f"{address}/compare?compare=experiment")
        await job.locator(".st-key-start button").click()
        cancel = job.get_by_role("button", name="Cancel")
        await cancel.wait_for()
        visits = [_reruns(page, reruns, THINKING_SECONDS, seed) for seed, page in enumerate(pages)]
        busy = np.concatenate(await asyncio.gather(*visits))
        busy_megabytes = megabytes(server)
        await cancel.click(timeout=30_000)  # fails if the job has not lasted
        await job.get_by_text("Cancelled.").wait_for()
        await job.context.close()
        for name, share in (("median", 0.5), ("95th percentile", 0.95)):
            report(
                f"Today, {name} of {len(busy)} reruns by {VISITORS} visitors beside the experiment",
                np.quantile(busy, share),
                f"of {len(alone)} by one visitor on an idle server",
                np.quantile(alone, share),
            )
        print(f"Server and workers during the experiment: {busy_megabytes:.0f} MB")
        await _until_idle(server)  # Cancel has replaced workers
        await _memory(pages, server, interactions)


async def _memory(pages: list[Page], server: psutil.Process, interactions: int) -> None:
    """Each visitor edits a plan of their own on What if, so that most clicks simulate anew."""
    chance, samples, idle_clicks = random.Random(0), [], []
    for page in pages:
        await page.get_by_role("link", name="What if").click()
        await page.get_by_role("button", name="Add 1").wait_for()

    async def interact(page: Page, clicks: int) -> None:
        keys = ("add-one", "add-one", "add-one", "remove-one", "undo", "reset")
        edits = [f".st-key-{key} button:enabled" for key in keys]
        targets = [*edits, ".st-key-open button", _OTHER_RULE]
        done = 0
        while done < clicks:
            await page.wait_for_selector(_AT_REST)
            if done % 4 == 0:
                await page.get_by_role("combobox", name=(target := "Click a square")).click()
                options = page.get_by_role("option", selected=False)
                seconds = await options.nth(chance.randrange(6)).evaluate(_CLICK)
            else:
                offered = [each for each in targets if await page.locator(each).count()]
                seconds = await _click(page, target := chance.choice(offered))
            if np.isnan(seconds):
                idle_clicks.append(target)
                if len(idle_clicks) > clicks:
                    raise RuntimeError(f"These clicks did not run the page: {idle_clicks}")
            else:
                samples.append((server.memory_info().rss / 1e6, megabytes(server)))
                done += 1

    await asyncio.gather(*(interact(page, interactions // len(pages)) for page in pages))
    print(f"Clicks that did not run the page, and are not counted: {idle_clicks or 'none'}")
    for name, series in zip(("Server", "Server and workers"), np.array(samples).T, strict=True):
        _report_memory(name, series)


def _report_memory(name: str, series: np.ndarray) -> None:
    """The median of each part, and the least-squares slope over all parts but the first."""
    parts = np.array_split(series, PARTS)
    later = np.concatenate(parts[1:])
    slope = np.polyfit(np.arange(len(later)), later, 1)[0]
    print(
        f"{name}, median of each {len(parts[0])} of {len(series)} interactions: "
        f"{', '.join(f'{np.median(part):.0f}' for part in parts)} MB | peak: {series.max():.0f} MB "
        f"| slope over the last {len(later)}: {100 * slope:+.1f} MB per 100"
    )


async def _open(browser: Browser, address: str) -> Page:
    page = await browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(PATIENCE_MS)
    await page.goto(address)
    return page


async def _on_today(browser: Browser, address: str) -> Page:
    page = await _open(browser, address)
    await page.get_by_role("heading", name="What has changed in").wait_for()
    await _reruns(page, 2, pause_seconds=0.2, seed=0)
    return page


async def _reruns(page: Page, count: int, pause_seconds: float, seed: int) -> list[float]:
    """Switch the rule for busy ambulances back and forth, after pauses of that mean length."""
    chance, seconds = random.Random(seed), []
    for _ in range(count):
        await asyncio.sleep(chance.uniform(0, 2 * pause_seconds))
        await page.wait_for_selector(_AT_REST)
        seconds.append(await _click(page, _OTHER_RULE))
    return seconds


async def _click(page: Page, target: str) -> float:
    seconds = await page.locator(target).first.evaluate(_CLICK)
    if await page.get_by_text(FAULT).count():
        raise RuntimeError(f"The page failed at {page.url}.")
    return seconds


async def _until_idle(server: psutil.Process) -> None:
    """Wait for the workers to load their kernels."""
    workers, deadline = server.children(), time.monotonic() + PATIENCE_MS / 1000
    before, now = -1.0, 0.0
    while now - before > 0.05 and time.monotonic() < deadline:
        await asyncio.sleep(1)
        before, now = now, sum(worker.cpu_times().user for worker in workers)
