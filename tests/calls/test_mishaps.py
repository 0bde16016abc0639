"""Whatever befalls a run, and whenever, it loses no stored call, repeats none, and ends on the same answer."""

import errno
import json
import os
import random
import time
from collections import Counter
from contextlib import suppress
from signal import SIGCONT, SIGSTOP

import pytest
from asking import INPUTS, reliab
from projects import comparable, running, stored_calls, wait_until, write_project

import kslib
from kslib.calls.ledger.export import call_rows

MODEL = """
    import time

    def solve(u1, u2, k):
        time.sleep(0.002)
        with open(__file__ + ".calls", "a") as record:
            print(u1, u2, k, file=record)
        return {"y": k * u1 if u2 > -2.5 else 1 / 0}
"""
COMMANDS = {
    "run": ((), {}),
    "checks": ((), {"limit_state": None, "checks": {"a": {"expression": "2 - y"}, "b": {"expression": "2 + y"}}}),
    "sweep": (("--sweep", "k=1,1.1,1.2"), {}),
    "sampler": ((), {"method": {"name": "subset", "samples": 60}, "verify": False}),
}


class Died(BaseException):
    pass


def project(folder, keys):
    model = {"python": "model.py:solve", "vectorized": False}
    usual = {
        "inputs": INPUTS | {"k": 1},
        "limit_state": {"expression": "2 - y"},
        "method": "auto",
        "target_cov": 0.1,
    }
    return write_project(folder, {"model.py": MODEL}, model=model, on_error="safe", **(usual | keys))


def made(folder):
    record = folder / "model.py.calls"
    return Counter(record.read_text().splitlines() if record.exists() else ())


def in_the_ledger(folder):
    _, *rows = call_rows(folder / "out", everything=True) if stored_calls(folder / "out") else [[]]
    return {(row[0], row[1]) for row in rows}


def answers(path, arguments):
    found = json.loads(reliab("run", path, "--out", path.parent / "out", "--json", *arguments).stdout)
    return [comparable(each) for each in (found if arguments else [found])]


def fail_while_writing(path, arguments, rng, error):
    """A part of one line reaches the disk, and nothing after it."""
    ledger, left = path.parent / "out/journal.jsonl", rng.randrange(12)

    def write(descriptor, data, usual=os.write):
        nonlocal left
        if not (ledger.exists() and os.path.samestat(os.fstat(descriptor), ledger.stat())):
            return usual(descriptor, data)
        if (left := left - 1) >= 0:
            return usual(descriptor, data)
        usual(descriptor, data[: rng.randrange(len(data)) * (left == -1)])
        raise error

    with pytest.MonkeyPatch.context() as patch, suppress(Died):
        patch.setattr(os, "write", write)
        done = reliab("run", path, "--out", ledger.parent, *arguments)
        assert done.exit_code == 2 and "make room" in done.stderr


def tear_a_line(path, arguments, rng):
    fail_while_writing(path, arguments, rng, Died())


def fill_the_disk(path, arguments, rng):
    fail_while_writing(path, arguments, rng, OSError(errno.ENOSPC, "No space left on device"))


def kill_beside_a_second_run(path, arguments, rng):
    before = made(path.parent).total()
    with running(path, *arguments, "--workers", "2") as first:
        wait_until(lambda: made(path.parent).total() > before)
        first.send_signal(SIGSTOP)
        with pytest.raises(kslib.StorageError, match="in use by another run"):
            kslib.run(path, out=path.parent / "out", fresh=True)
        first.send_signal(SIGCONT)
        time.sleep(rng.uniform(0, 0.01))


@pytest.mark.parametrize(("seed", "command"), list(enumerate(COMMANDS)))
def test_no_mishap_loses_or_repeats_a_stored_call(tmp_path, seed, command):
    (arguments, keys), rng = COMMANDS[command], random.Random(seed)
    whole, path = answers(project(tmp_path / "whole", keys), arguments), project(folder := tmp_path / "hit", keys)
    for mishap in rng.sample([tear_a_line, fill_the_disk, kill_beside_a_second_run] * 2, 6):
        stored, before = in_the_ledger(folder), made(folder)
        mishap(path, arguments, rng)
        again = {tuple(map(float, line.split()[:2])) for line in made(folder) - before}
        assert stored <= in_the_ledger(folder) and not again & stored
    assert answers(path, arguments) == whole and made(folder).keys() == made(tmp_path / "whole").keys()
