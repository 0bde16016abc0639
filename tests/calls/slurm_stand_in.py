"""`sbatch`, `squeue` and `scancel` on this machine. Each job has a folder under $SLURM_SPOOL.

A job's clock is its file `hours`, to which its solver adds a line an hour. So no test waits on real time.
"""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

SPOOL = Path(os.environ["SLURM_SPOOL"])
KILL_WAIT = 1.0


def sbatch(script):
    job = SPOOL / str(os.getpid())
    job.mkdir()
    (job / "script").write_text(Path(script).read_text())
    (job / "hours").touch()
    with (job / "log").open("w") as log:
        subprocess.Popen([sys.executable, __file__, "slurmd", job], stdout=log, stderr=log, start_new_session=True)
    print(f"Submitted batch job {job.name}")


def squeue():
    for job in SPOOL.iterdir():
        if not (job / "ended").exists():
            print(job.name)


def scancel(number):
    (SPOOL / number / "cancelled").touch()


def slurmd(folder):
    """Run a job until it is cancelled or passes its walltime. Then signal all its processes, as Slurm does."""
    job = Path(folder)
    walltime = int(re.search(r"^#SBATCH -t (\d+):00:00$", (job / "script").read_text(), re.MULTILINE)[1])
    subprocess.Popen(["bash", job / "script"], cwd=job, env=os.environ | {"SLURM_JOB_ID": job.name})
    deadline = time.monotonic() + 600  # in case the test itself is killed
    while not (late := (job / "hours").read_text().count("\n") > walltime):
        if (job / "cancelled").exists() or time.monotonic() > deadline:
            break
        time.sleep(0.05)
    processes = psutil.Process().children(recursive=True)
    for number in (signal.SIGTERM, signal.SIGKILL):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        processes = psutil.wait_procs(processes, KILL_WAIT)[1]
    (job / "ended").write_text("TIMEOUT" if late else "CANCELLED")


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
