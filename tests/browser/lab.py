"""Runs pnc in a folder, and opens its pages in Chromium."""

import os
import random
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import Browser, Page, Playwright

PROJECT = Path(__file__).parents[2]
# The program that the package installs, unless another is named.
PNC = os.environ.get("PNC") or str(Path(sys.executable).with_name("pnc"))
# Only a hang takes this long, however loaded the machine is.
HANG_SECONDS = 120


def launch(playwright: Playwright) -> Browser:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need Chromium on the PATH"
    return playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


class Process:
    def __init__(self, folder: Path, line: str, name: str) -> None:
        self.log = folder / f"{name}.log"
        with self.log.open("w") as log:
            self.child = subprocess.Popen(
                [PNC, *line.split()],
                cwd=folder,
                env={**os.environ, "XDG_RUNTIME_DIR": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def says(self, pattern: str) -> str:
        """Waits for the pattern in its output, and gives the pattern's last group."""
        deadline = time.monotonic() + HANG_SECONDS
        while time.monotonic() < deadline:
            has_ended = self.child.poll() is not None
            if found := re.search(pattern, self.log.read_text()):
                return found[found.lastindex or 0]
            if has_ended:
                break
            time.sleep(0.02)
        raise AssertionError(f"{pattern!r} is not in: {self.log.read_text()}")

    def wait(self) -> int:
        return self.child.wait(HANG_SECONDS)


class Lab:
    def __init__(self, folder: Path, browser: Browser) -> None:
        self.folder, self.browser = folder, browser
        self.processes: list[Process] = []
        self.pages: list[Page] = []
        self.script_errors: list[object] = []

    def fill(self, size: int) -> None:
        """Writes the files a and b."""
        for seed, name in enumerate("ab"):
            (self.folder / name).write_bytes(random.Random(seed).randbytes(size))

    def configure(self, *changes: tuple[str, str]) -> None:
        """Writes lab.toml for the software air, slow enough for a small host to run it paced."""
        text = (PROJECT / "hw-configs/software-air.toml").read_text().replace("1 MS/s", "250 kS/s")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (self.folder / "lab.toml").write_text(text)

    def start(self, line: str) -> Process:
        self.processes.append(Process(self.folder, line, str(len(self.processes))))
        return self.processes[-1]

    def node(self, line: str) -> Process:
        node = self.start(f"{line} --config lab.toml")
        node.says("is on the air|The air is up")
        return node

    def open(self, url: str, width: int, dark: bool = False) -> Page:
        page = self.browser.new_page(
            viewport={"width": width, "height": 900}, color_scheme="dark" if dark else "light"
        )
        page.on("pageerror", lambda error: self.script_errors.append(error))
        self.pages.append(page)
        page.goto(url)
        return page

    def watch(self, process: Process, width: int) -> Page:
        return self.open(process.says(r"monitor: (\S+)\n"), width)

    def report(self, line: str) -> tuple[Process, str]:
        """Runs a command to its end. Gives it, and the address of its report."""
        name = f"{len(self.processes)}.html"
        run = self.start(f"{line} --report {name}")
        run.wait()
        return run, (self.folder / name).as_uri()

    def close(self) -> None:
        for process in self.processes:
            process.child.kill()
            process.child.wait()
        for page in self.pages:
            page.close()
