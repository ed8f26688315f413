"""Runs the examples, and the code in the docs and the docstrings."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pnc_sdr as pnc

PROJECT = Path(__file__).resolve().parents[2]
SNIPPETS = re.findall(r"```python\n(.*?)```", (PROJECT / "docs/python.md").read_text(), re.DOTALL)
EXAMPLES = {path.name: path.read_text() for path in (PROJECT / "examples/python").glob("*.py")}
MODULES = [module for name, module in sys.modules.items() if name.startswith("pnc_sdr.")]


def run(script):
    python = sys.executable
    if "from gnuradio" in script:
        python = os.environ.get("PNC_GNURADIO_PYTHON") or pytest.skip(
            "set PNC_GNURADIO_PYTHON to a Python that has both"
        )
    environment = {**os.environ, "MPLBACKEND": "agg", "HOME": os.getcwd()}
    ended = subprocess.run(
        [python, "-c", script], capture_output=True, text=True, env=environment, timeout=300
    )
    assert ended.returncode == 0 and "Warning" not in ended.stderr, ended.stdout + ended.stderr
    return ended.stdout


@pytest.mark.parametrize("index", range(len(SNIPPETS)))
def test_each_job_in_the_docs_runs_in_25_lines_and_prints_what_its_comments_say(index):
    assert SNIPPETS[index].count("\n") <= 25
    printed = run(SNIPPETS[index])
    for expected in re.findall(r"^print\(.*\)  # (.*)$", SNIPPETS[index], re.MULTILINE):
        assert expected in printed


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("figures_from_trace.py", r"wrote figures.png: [1-9]\d* aligned rounds"),
        ("own_demapper.py", r"max-log .* frames wrong\nOn the link:\n.*\n.*max-log .* kbit/s"),
        ("gnuradio_modem.py", "decoded 40 of 40 XORs"),
    ],
)
def test_an_example_runs(name, pattern):
    assert re.search(pattern, run(EXAMPLES[name]))


def test_the_docstrings_examples_hold():
    results = [doctest.testmod(module) for module in MODULES if module is not pnc._native]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


def test_everything_public_has_a_docstring():
    for name in pnc.__all__:
        item = getattr(pnc, name)
        own = [member for key, member in vars(item).items() if not key.startswith("_")]
        for member in [item, *(it for it in own if inspect.isfunction(it) or isinstance(it, property))]:
            assert member.__doc__, f"{name}: {member}"
