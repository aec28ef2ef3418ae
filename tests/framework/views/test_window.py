"""The window, under a virtual display."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def test_the_widgets_answer_the_mouse(saved):
    if not shutil.which("xvfb-run"):
        pytest.skip("needs xvfb-run")
    script = Path(__file__).with_name("drive_window.py")
    command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", sys.executable, script, saved("hill").folder]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout.splitlines()[-1])
    assert seen["visible"] == [[0, 1], [0], [0, 1], [1], [0, 1]]
    assert seen["picked"] is not None
    assert seen["miss"] < 2
    assert seen["lit"] > 50
    assert seen["phase"] == pytest.approx(0.5, abs=0.1)
    assert seen["slice"][1] < 1e-5 < min(seen["slice"][::2])


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_says_so(saved):
    command = [sys.executable, "-m", "ergoq", "view", saved("duffing").folder]
    done = subprocess.run(
        command, env=os.environ | {"DISPLAY": ""}, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 1
    assert done.stderr.startswith("error: ")
    assert "report.html" in done.stderr
