import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def project():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def noise(rng):
    """Complex Gaussian noise of a variance and a shape."""
    return lambda variance, shape: (
        np.sqrt(variance / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))
    )


@pytest.fixture
def program():
    """Runs the command that pip has installed."""
    path = Path(sys.executable).parent / "pnc"
    return lambda *words: subprocess.run([path, *words], capture_output=True, text=True, timeout=120)
