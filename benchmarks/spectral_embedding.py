"""SSE against sparse PCE on the four applications of Marelli, Wagner, Lataniotis and Sudret.

    python benchmarks/spectral_embedding.py [SPEC_NAME ...]

Each figure is the median relative MSE over independent designs, on the spec's 10,000 validation points.
The seconds are those of SSE's whole `reliab fit`, which includes its cross-validation.
"""

import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import kslib
from kslib.studies.fit.fit import fit_to_model
from kslib.studies.options import Options

SPECS = Path(__file__).parent.parent / "configs" / "surrogates"
STUDIES = {  # PCE's highest degree, and the number of designs of each size
    "peak_1d": (20, {200: 10}),
    "snap_through_surrogate": (10, {500: 10, 1000: 10, 5000: 3}),
    "damped_oscillator_surrogate": (10, {1000: 10, 20_000: 3}),
    "zhou_100d": (7, {1000: 10, 10_000: 3}),
}


def median_error_and_seconds(name: str, settings: list[str], designs: int) -> tuple[float, float]:
    errors, seconds = [], []
    for seed in range(designs):
        spec = kslib.load_spec(SPECS / f"{name}.yaml", settings=settings, seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            errors.append(fit_to_model(spec, Options(Path(folder)))["validation"]["error"])
            seconds.append(time.process_time() - start)
    return statistics.median(errors), statistics.median(seconds)


if __name__ == "__main__":
    print("| problem | points | designs | SSE | PCE | SSE's CPU s | peak MB so far |\n" + "|---" * 7 + "|")
    for name in sys.argv[1:] or STUDIES:
        degree, sizes = STUDIES[name]
        for size, designs in sizes.items():
            samples = f"surrogate.samples={size}"
            sse, seconds = median_error_and_seconds(name, [samples], designs)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            settings = [samples, "surrogate.name=pce", f"surrogate.max_degree={degree}"]
            pce, _ = median_error_and_seconds(name, settings, designs)
            print(
                f"| {name} | {size:,} | {designs} | {sse:.1e} | {pce:.1e} | {seconds:.1f} | {peak:.0f} |",
                flush=True,
            )
