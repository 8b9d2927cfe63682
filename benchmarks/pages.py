"""`python -m benchmarks.pages HOME`: how long each page of the dashboard takes in Chromium."""

import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import typer
from playwright.sync_api import Page, sync_playwright

from benchmarks.markdown import markdown_table
from dashboards.app.frame import PAGES

_DRAWN = """title =>
    document.querySelector('h1')?.textContent === title
    && document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]')
    && !document.querySelector('[data-testid="stVegaLiteChart"]:not(:has(.role-mark))')
"""


def main(home: Path) -> None:
    """Time each page from its click until every chart is drawn, on a first and a second visit."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "pipelines", "dashboard", f"--port={port}", f"--home={home}"]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    with server, sync_playwright() as driver:
        try:
            assert server.stderr is not None
            server.stderr.readline()
            tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            # The calculator warms the server up, and reads nothing of the build.
            tab.goto(f"http://127.0.0.1:{port}/calculator")
            tab.wait_for_function(_DRAWN, arg="Calculator", timeout=120_000)
            process = psutil.Process(server.pid)
            first, again = ([_visit(tab, process, title) for title in PAGES] for _ in range(2))
        finally:
            server.terminate()
    header = ("page", "first visit, s", "the server's CPU in it, s", "second visit, s")
    rows = [(title, *one, two[0]) for title, one, two in zip(PAGES, first, again, strict=True)]
    print(markdown_table(header, rows))


def _visit(tab: Page, server: psutil.Process, title: str) -> tuple[str, str]:
    started, used = time.perf_counter(), sum(server.cpu_times()[:2])
    tab.get_by_test_id("stSidebar").get_by_role("link", name=title).click()
    tab.wait_for_function(_DRAWN, arg=title, timeout=120_000)
    return f"{time.perf_counter() - started:.1f}", f"{sum(server.cpu_times()[:2]) - used:.1f}"


if __name__ == "__main__":
    typer.run(main)
