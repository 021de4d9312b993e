import gc
import os
import shutil
from collections import namedtuple
from pathlib import Path

import pytest

from gen.cli import main

Outcome = namedtuple("Outcome", "status out err")


def pytest_configure():
    """As in the command: netlists are millions of small objects, which the collector would scan too often."""
    gc.set_threshold(100_000)


def pytest_unconfigure():
    gc.unfreeze()  # or pyslang reports its objects as leaked


@pytest.fixture(scope="module", autouse=True)
def _freeze_survivors():
    """What outlives a file's tests is cached for good, so no later collection need scan it."""
    yield
    gc.collect()
    gc.freeze()


def require_programs(title, *programs):
    """Skips without them, except in CI, where that is a failure."""
    if not all(map(shutil.which, programs)):
        reason = f"{title} ({', '.join(programs)}) is not installed"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)


@pytest.fixture
def icarus():
    require_programs("Icarus Verilog", "iverilog", "vvp")


@pytest.fixture
def ghdl():
    require_programs("GHDL", "ghdl")


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parent.parent


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Runs the command line in `tmp_path`, and returns its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *more])
        return Outcome(status, *capsys.readouterr())

    return run
