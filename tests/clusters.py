"""A real Dask scheduler and its workers, each a process of its own, on loopback."""

import json
import subprocess
import sys
from contextlib import suppress

import psutil
from projects import wait_until

# Through the classes, since only they can bind the status pages to loopback and leave the dashboard out.
SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
                         scheduler_file=sys.argv[1], allowed_failures=int(sys.argv[2])) as scheduler:
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, sys, distributed
async def main():
    async with getattr(distributed, sys.argv[3])(
        sys.argv[1], host="127.0.0.1", nthreads=2, dashboard=False, dashboard_address="127.0.0.1:0",
        local_directory=sys.argv[2]
    ) as worker:
        print("ready", flush=True)
        await worker.finished()
asyncio.run(main())
"""


class Cluster:
    def __init__(self, folder):
        self._folder, self._processes = folder, []

    def start(self, allowed_failures=3):
        file = self._folder / "scheduler.json"
        self._launch(SCHEDULER, file, allowed_failures)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, kind="Worker"):
        """A `Nanny`, as `dask worker` starts it, runs its worker in a daemonic process."""
        worker = self._launch(WORKER, self.address, self._folder / f"worker-{len(self._processes)}", kind)
        assert worker.stdout.readline() == b"ready\n"
        return worker

    def close(self):
        for process in self._processes:
            children = psutil.Process(process.pid).children() if process.poll() is None else []
            for member in (process, *children):
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()
            process.stdout.close()

    def _launch(self, *arguments):
        command = [sys.executable, "-c", *map(str, arguments)]
        process = subprocess.Popen(command, cwd=self._folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self._processes.append(process)
        return process
