from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from playwright.sync_api import Browser, expect, sync_playwright

from lab import HANG_SECONDS, Lab, launch

expect.set_options(timeout=1000 * HANG_SECONDS)


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def lab(browser: Browser) -> Iterator[Lab]:
    # A socket's path must be short, and pytest's folders are not.
    with TemporaryDirectory() as folder:
        lab = Lab(Path(folder), browser)
        yield lab
        lab.close()
    assert not lab.script_errors
