"""The manual's Slurm script, through the real dask-jobqueue and stand-ins for Slurm's commands, on loopback."""

import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
from projects import comparable, finished_calls, solver_project, wait_until

import kslib

MANUAL = Path(__file__).parents[2] / "docs/solvers.md"
# Each call takes five of a job's twelve hours, so every third is cut short.
FIVE_HOURS = """
    if [ "$SLURM_JOB_ID" ]; then
        hours="$SLURM_SPOOL/$SLURM_JOB_ID/hours"
        seq 5 >> "$hours"
        [ $(wc -l < "$hours") -le 12 ] || sleep 300
    fi
"""
ON_THIS_MACHINE = {'"ib0"': '"lo"', "JOBS = 32": "JOBS = 2", "tie.yaml": "case.yaml", "batch={JOBS}": "samples=6"}


def install_commands(folder):
    folder.mkdir()
    stand_in = Path(__file__).with_name("slurm_stand_in.py")
    for name in ("sbatch", "squeue", "scancel"):
        (folder / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" "{stand_in}" {name} "$@"\n')
        (folder / name).chmod(0o755)
    return os.pathsep.join([str(folder), str(Path(sys.executable).parent), os.environ["PATH"]])


def listening_addresses(spool):
    """Of the script and the jobs, which alone have this spool in their environment."""
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("SLURM_SPOOL") == str(spool):
                yield from (link.laddr.ip for link in process.net_connections() if link.status == "LISTEN")


def test_the_manuals_script_outlives_the_walltime_and_listens_on_one_interface(tmp_path):
    script = re.search(r"^# on_slurm.py\n(.*?)^```", MANUAL.read_text(), re.DOTALL | re.MULTILINE)[1]
    for printed, here in ON_THIS_MACHINE.items():
        assert printed in script
        script = script.replace(printed, here)
    path = solver_project(tmp_path, FIVE_HOURS, samples=6, name="tie", limit_state={"expression": "y - 1"})
    spool = tmp_path / "spool"
    spool.mkdir()
    environment = os.environ | {
        "PATH": install_commands(tmp_path / "bin"),
        "SLURM_SPOOL": str(spool),
        "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "200ms",
        "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
    }
    process = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    try:
        wait_until(lambda: finished_calls(tmp_path) or process.poll() is not None)
        assert set(listening_addresses(spool)) == {"127.0.0.1"}
        assert process.wait(300) == 4  # reliab's own code, since six samples do not converge
        wait_until(lambda: not subprocess.check_output(["squeue"], env=environment))
    finally:
        for member in psutil.Process(process.pid).children() if process.poll() is None else ():
            member.kill()
        process.kill()
        for job in spool.iterdir():
            (job / "cancelled").touch()

    assert "TIMEOUT" in [file.read_text() for file in spool.glob("*/ended")] and len(list(spool.iterdir())) > 2
    assert len(set(finished_calls(tmp_path))) == 6
    result = json.loads((tmp_path / "results/tie/result.json").read_text())
    assert result["failed_calls"] == 0
    assert comparable(result) == comparable(kslib.run(path))
