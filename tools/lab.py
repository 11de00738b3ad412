"""Drive a real JupyterLab on loopback, for the browser test and the latency benchmark."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Locator, Page, sync_playwright

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # keep every cell in the page
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def opened(notebook: Path) -> Iterator[Page]:
    """A browser page on a throwaway copy of `notebook`, with its kernel ready."""
    with tempfile.TemporaryDirectory() as name, _server(Path(name)) as (address, token):
        shutil.copy(notebook, name)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=BROWSER, args=_OFFLINE)
            page = browser.new_page(viewport={"width": 1400, "height": 1000})
            page.set_default_timeout(90_000)
            page.goto(f"{address}lab/tree/{notebook.name}?token={token}")
            page.get_by_text("| Idle").wait_for()
            yield page


@contextmanager
def _server(folder: Path) -> Iterator[tuple[str, str]]:
    for plugin, values in _SETTINGS.items():
        file = folder / f".settings/@jupyterlab/{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values))
    token = secrets.token_hex()
    environment = os.environ | {"JUPYTER_TOKEN": token}
    for kind in ("LAB_SETTINGS", "LAB_WORKSPACES", "_RUNTIME", "_DATA", "_CONFIG"):
        environment[f"JUPYTER{kind}_DIR"] = str(folder / f".{kind.split('_')[1].lower()}")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--port=0", "--LabApp.extension_manager=readonly"]
    with (folder / ".log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        info, deadline = folder / f".runtime/jpserver-{server.pid}.json", time.monotonic() + 90
        while not (info.exists() and info.stat().st_size):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"JupyterLab did not start:\n{(folder / '.log').read_text()}")
            time.sleep(0.1)
        yield json.loads(info.read_text())["url"], token
    finally:
        server.terminate()
        server.wait()


def run_all(page: Page, widgets: int) -> list[Locator]:
    """Run every cell, and return the outputs that hold sliders once they show a picture."""
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    outputs = page.locator(".jp-Cell-outputArea:has(.noUi-handle)")
    outputs.nth(widgets - 1).locator("img").wait_for()
    page.get_by_text("| Idle").wait_for()
    return outputs.all()


def slider(output: Locator, label: str) -> Locator:
    """The handle of the slider whose label starts with `label`."""
    return output.locator(f".widget-slider:has(label:text-matches('^{label}')) .noUi-handle")


_WATCH = """output => {
    const before = output.querySelector("img").src;
    window.redrawn = new Promise((resolve, reject) => {
        setTimeout(() => reject("no new picture"), 60000);
        document.addEventListener("keydown", event => {
            const look = () => {
                const image = output.querySelector("img");
                const fresh = image && image.src !== before && image.complete;
                if (fresh) resolve(performance.now() - event.timeStamp);
                else requestAnimationFrame(look);
            };
            requestAnimationFrame(look);
        }, {once: true, capture: true});
    });
}"""


def press(output: Locator, label: str, key: str) -> float:
    """Press a key on a slider; return the milliseconds until a new picture has loaded."""
    slider(output, label).focus()
    output.evaluate(_WATCH)
    output.page.keyboard.press(key)
    return output.page.evaluate("window.redrawn")
