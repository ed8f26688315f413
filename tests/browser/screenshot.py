"""Makes docs/figures/monitor.png, from the command at the top of docs/monitor.md."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from lab import PROJECT, Lab, launch

with sync_playwright() as playwright, TemporaryDirectory() as folder:
    lab = Lab(Path(folder), launch(playwright))
    shutil.copy(PROJECT / "Cargo.lock", folder)
    command = (PROJECT / "docs/monitor.md").read_text().split("```sh\npnc ")[1].split(" --report")[0]
    _, address = lab.report(command)
    lab.open(address, 1200).screenshot(path=PROJECT / "docs/figures/monitor.png", full_page=True)
