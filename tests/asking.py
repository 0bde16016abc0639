"""Small specs with exact answers, for the questions after pf."""

import math

from projects import NORMAL
from scipy import stats
from typer.testing import CliRunner

from reliab_cli.examples import bundled_examples
from reliab_cli.main import app

EXAMPLES = bundled_examples()
# The solver's own record of its calls is a line each in calls.txt.
SOLVER = """
def solve(u1, u2{more}):
    with open("calls.txt", "a") as record:
        record.write("call\\n" * len(u1))
    return {{"load": {load}, "sway": u2}}
"""
INPUTS = {"u1": NORMAL, "u2": NORMAL}


def solver(more="", load="(u1 + u2) / 2**0.5"):
    return {"files": {"model.py": SOLVER.format(more=more, load=load)}, "model": {"python": "model.py:solve"}}


def calls_made(folder):
    return len((folder / "calls.txt").read_text().split()) if (folder / "calls.txt").exists() else 0


def distribution(family, mean, std, **more):
    return {"distribution": family, "mean": mean, "std": std, **more}


def agrees(answer, pf):
    """Within three of its own standard errors."""
    answer = answer if isinstance(answer, dict) else vars(answer)
    return answer["verified"] and abs(math.log(answer["pf"] / pf)) < 3 * answer["cov"]


def tail(beta):
    return float(stats.norm.sf(beta))


def reliab(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
