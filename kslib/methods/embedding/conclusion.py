"""The estimate that a partition gives."""

import numpy as np

from kslib.estimation.design import Design
from kslib.estimation.estimate import Z95, Estimate, FailureSample, Status, Surrogate
from kslib.methods.embedding.partition import Partition
from kslib.methods.embedding.pool import Proposal, failure_centres

_BATCHES = 8
_BATCH_SIZE = 2048
_KEPT_FAILURES = 2000


def conclude(partition: Partition, status: Status, design: Design, rng: np.random.Generator) -> Estimate:
    """Sum the cells' probabilities of failure, each sampled afresh and more tightly than while learning."""
    cells, flat, scale = partition.cells, partition.flattened(), partition.scale
    surrogate = Surrogate(lambda u: scale * flat.predict(u))
    rough = sum(cell.pf for cell in cells)
    sums, points, masses = np.zeros(_BATCHES), [], []
    for cell in cells:
        predict = cell.fit.expansion.predict
        if max(cell.pf, float(cell.pfs.max())) <= 0:
            continue
        proposal = Proposal(cell.box, failure_centres(cell.box, predict, 8, rng))
        size = _BATCH_SIZE if cell.pf > 0.02 * rough else _BATCH_SIZE // 8
        for batch in range(_BATCHES):
            u, weights = proposal.sample(size, rng)
            failed = predict(u) <= 0
            sums[batch] += weights[failed].sum()
            points.append(u[failed])
            masses.append(weights[failed])
    pf, details = min(float(sums.mean()), 1.0), {"boxes": len(cells)}
    if status == "no_failure_found" or pf <= 0:
        status = "not_converged" if status == "converged" else status
        return Estimate(status, 0.0 if status == "no_failure_found" else None, details=details, surrogate=surrogate)

    replicates = sum(cell.pfs for cell in cells) * (pf / rough if rough > 0 else 1.0)
    low, high = np.quantile(replicates, [0.025, 0.975])
    noise = float(np.std(sums / pf, ddof=1)) / np.sqrt(_BATCHES)
    widening = np.exp(Z95 * noise)
    weights = np.concatenate(masses)
    kept = rng.choice(len(weights), _KEPT_FAILURES, p=weights / weights.sum())
    return Estimate(
        status,
        pf,
        cov=float(np.hypot(noise, np.std(replicates / pf))),
        interval=(float(min(low, pf) / widening), float(min(max(high, pf) * widening, 1.0))),
        details=details,
        failures=FailureSample(np.vstack(points)[kept], np.full(_KEPT_FAILURES, 1 / _KEPT_FAILURES)),
        surrogate=surrogate,
    )
