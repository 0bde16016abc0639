"""The real solver: the bundled cantilever against beam theory, and a tie that tempts it to give wrong numbers."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from projects import COMMAND, open_evaluator, write_project
from scipy.special import ndtr

import kslib
from kslib.calls.ledger.export import call_rows

SPEC = Path(__file__).parents[2] / "configs/calculix_beam.yaml"
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")


def test_the_reference_is_that_of_beam_theory():
    variances = np.log1p(np.array([0.2, 0.05, 0.02, 0.03]) ** 2)
    medians = np.log([500, 2.1e11, 0.03, 0.05]) - variances / 2
    powers = np.array([1, -1, -1, -3])
    beta = (np.log(0.045 / 32) - powers @ medians) / np.sqrt(powers**2 @ variances)
    assert kslib.load_spec(SPEC).reference.pf == pytest.approx(ndtr(-beta), rel=1e-5)


@needs_ccx
def test_the_deflection_is_that_of_beam_theory():
    u = 2 * np.random.default_rng(0).standard_normal((5, 4))
    with open_evaluator(kslib.load_spec(SPEC), workers=2) as g:
        x, deflection = g.inputs.to_physical(u), 0.045 - g(u)
    assert deflection == pytest.approx(4 * x["P"] * 2**3 / (x["E"] * x["b"] * x["h"] ** 3), rel=1e-3)


@needs_ccx
def test_the_default_method_finds_the_reference(tmp_path):
    spec = kslib.load_spec(SPEC)
    result = kslib.run(spec, out=tmp_path, seed=0, workers=2)
    assert result.status == "converged" and result.verified
    assert abs(result.pf / spec.reference.pf - 1) < 4 * result.cov + 0.01  # shear adds 0.5% to pf
    assert max(result.importance, key=result.importance.get) == "P"


# A bar that hangs under its own weight, which is applied in ten increments.
TIE = """\
    *NODE, NSET=ALL
    1, 0, 0, 0
    2, 1000, 0, 0
    *NSET, NSET=TIP
    2
    *ELEMENT, TYPE=T3D2, ELSET=BAR
    1, 1, 2
    *MATERIAL, NAME=STEEL
    *ELASTIC
    210000., 0.
    *DENSITY
    {{rho}}
    *SOLID SECTION, ELSET=BAR, MATERIAL=STEEL
    100.
    *BOUNDARY
    1, 1, 3
    2, 2, 3
    *STEP, NLGEOM
    *STATIC, DIRECT
    0.1, 1.
    *DLOAD
    BAR, GRAV, 9810., 1., 0., 0.
    *NODE PRINT, NSET=TIP
    U
    *EL PRINT, ELSET=BAR
    S, E
    *END STEP
"""
STRETCH_PER_DENSITY = 9810 * 1000**2 / (2 * 210000)
LAST_INCREMENT = {"finished": "time  0.1000000E+01", "finished_in": "tie.dat"}


def tie_project(folder, command=("ccx", "-i", "tie"), **model):
    outputs = {"tip": {"file": "tie.dat", "regex": r"displacements.*\s+2 +(\S+)"}}
    return write_project(
        folder,
        {"tie.in": TIE},
        inputs={"rho": {"distribution": "lognormal", "mean": 7.9e-9, "cov": 0.02}},
        model={"command": list(command), "templates": {"tie.inp": "tie.in"}, "outputs": outputs, **model},
        limit_state={"expression": "1.9e-4 - tip"},
        method={"name": "mc", "samples": 12},
    )


def stored_stretches(folder):
    """Each stored call's stretch over the true one, and its density."""
    header, *rows = call_rows(folder, everything=True)
    return {row[0]: row[header.index("tip")] / (row[0] * STRETCH_PER_DENSITY) for row in rows}


@needs_ccx
def test_a_density_with_many_digits_reaches_the_solver_whole(tmp_path):
    kslib.run(tie_project(tmp_path, **LAST_INCREMENT), out=tmp_path / "out")
    stretches = stored_stretches(tmp_path / "out")
    assert sum(len(repr(rho)) > 20 for rho in stretches) > 6
    assert list(stretches.values()) == pytest.approx([1] * 12, rel=1e-4)


@needs_ccx
def test_results_that_are_cut_short_lack_the_text_of_a_finished_run(tmp_path):
    limited = ["sh", "-c", "trap '' XFSZ; ulimit -f 8; ccx -i tie > /dev/null"]
    with open_evaluator(kslib.load_spec(tie_project(tmp_path, limited))) as g:
        assert 0 < 1.9e-4 - g(np.zeros((1, 1)))[0] < 0.5 * 7.9e-9 * STRETCH_PER_DENSITY
    with pytest.raises(kslib.ModelError, match=r"did not finish.*tie\.dat"):
        kslib.run(tie_project(tmp_path, limited, **LAST_INCREMENT), out=tmp_path / "out")


@needs_ccx
def test_a_call_on_a_full_disk_is_not_stored_and_is_made_again(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-ec",
        'mount -t tmpfs -o size=1m none "$0"; "$@"',
        disk,
    ]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted here")
    # Before the fourth call, someone else leaves room for only the first of its increments.
    crowd = f"""
        echo >> '{tmp_path}/calls'
        if [ $(wc -l < '{tmp_path}/calls') = 4 ]; then
            cat /dev/zero > '{disk}/other'; truncate -s -32K '{disk}/other'
        fi
        ccx -i tie > /dev/null
    """
    path = tie_project(tmp_path, ["sh", "-c", crowd])
    twice = '"$@" || echo "exit $?"; rm disk/other; "$@" || true; cp -r disk/out .'
    command = [*mount, "sh", "-ec", twice, "sh", *COMMAND, "run", path, "--out", disk / "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert "exit 2" in done.stdout and "the disk was full" in done.stderr and "holds 3 calls" in done.stderr
    assert list(stored_stretches(tmp_path / "out").values()) == pytest.approx([1] * 12, rel=1e-4)
