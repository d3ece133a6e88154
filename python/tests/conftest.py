import json
import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """Each test works in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def installed():
    """The command that came with the wheel."""
    return str(Path(sys.executable).with_name("aposteriori"))


@pytest.fixture
def command(installed):
    """Runs the binary that APOSTERIORI names, or else the wheel's command. Returns its summary."""

    def run(*arguments):
        line = [os.environ.get("APOSTERIORI", installed), *map(str, arguments), "--json", "--quiet"]
        return json.loads(subprocess.check_output(line))

    return run


@pytest.fixture
def square():
    """u = xy + x², which P2 holds exactly."""
    return {"mesh": {"rectangle": {"divisions": 3}}, "equation": {"exact": "x*y + x^2", "source": "auto"}}
