"""The bundled frame, with the real OpenSeesPy. That is never imported here, since it prints as Python exits."""

import fcntl
import os
import pty
import select
import signal
import subprocess
import sys
import termios
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest
from projects import COMMAND, default_interrupt, is_running, wait_until

import kslib
from kslib.calls.ledger.export import call_rows

ROOT = Path(__file__).parents[2]
SPEC = ROOT / "configs/opensees_frame.yaml"
STRONG_PUSH = "inputs.push.mean=2e5"
pytestmark = pytest.mark.skipif(not find_spec("openseespy"), reason="OpenSeesPy is not installed")


def by_displacement_control(expression):
    code = f"from frame_reference import *; print(*{expression})"
    output = subprocess.run([sys.executable, "-Bc", code], cwd=ROOT / "benchmarks", capture_output=True, check=True)
    return [float(word) for word in output.stdout.split()]


def test_the_reference_is_that_of_displacement_control_which_follows_plastic_theory():
    pf, load = by_displacement_control("[estimate(32, 99), collapse_load(390, 390, 2.1e5, 0)]")
    assert pf == pytest.approx(kslib.load_spec(SPEC).reference.pf, rel=0.1)
    plastic_moduli = 200 * 15 * 185 + 9 * 170**2 / 4, 150 * 10.7 * 289.3 + 7.1 * 278.6**2 / 4
    # A sway mechanism has two hinges in each section. Elements of a finite length put them a little inside.
    assert 1 < load / (2 * 390 * sum(plastic_moduli) / 4000) < 1.1


def test_the_solver_diverges_just_where_the_frame_collapses(tmp_path):
    spec = kslib.load_spec(SPEC, method="mc", settings=[STRONG_PUSH, "method.samples=40"], seed=1)
    result = kslib.run(spec, out=tmp_path)
    _, *calls = call_rows(tmp_path, everything=True)
    loads = by_displacement_control(f"[collapse_load(*x) for x in {[call[:4] for call in calls]}]")
    collapsed = [call[4] > load for call, load in zip(calls, loads, strict=True)]
    assert [error is not None for *_, error in calls] == collapsed
    assert 0.2 < result.pf == sum(collapsed) / 40 < 0.8
    assert all(error or g > 0.01 for *_, g, error in calls)


@pytest.mark.parametrize("ending", ["Ctrl-C", "SIGTERM"])
def test_one_ctrl_c_on_a_terminal_ends_a_solver_that_prints_warnings(tmp_path, ending):
    def own_the_terminal():
        default_interrupt()
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)

    def shows(condition):
        with suppress(OSError):  # how Linux says that the terminal has closed
            while select.select([keyboard], [], [], 0)[0] and (block := os.read(keyboard, 4096)):
                screen.extend(block)
        return condition

    log, screen = tmp_path / "run.log", bytearray()
    keyboard, terminal = pty.openpty()
    command = [*COMMAND, "run", SPEC, "--out", tmp_path, "--method", "mc", "--set", STRONG_PUSH]
    command += ["--set", "method.samples=1000000"]
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(
        command, **streams, env=environment, start_new_session=True, preexec_fn=own_the_terminal
    )
    try:
        wait_until(lambda: shows(log.exists() and log.read_text().count("failed to converge") > 10))
        family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        os.write(keyboard, b"\x03") if ending == "Ctrl-C" else process.send_signal(signal.SIGTERM)
        wait_until(lambda: shows(process.poll() is not None))
    finally:
        process.kill()
        os.close(keyboard)
        os.close(terminal)
    assert process.returncode == 130 and family and not any(map(is_running, family))
    assert b"\x1b[2K" in screen and b"interrupted" in screen and b"failed to converge" not in screen
