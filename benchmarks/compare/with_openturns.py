"""OpenTURNS' side of the comparison, with vectorised functions and large blocks."""

from functools import partial
from itertools import count

import numpy as np
import openturns as ot
import problems
from openturns import experimental

ot.TBB.Disable()
ot.Log.Show(ot.Log.NONE)


def counted(dimension, function):
    """A vectorised function, and the list of the sizes of its batches."""
    calls = []

    def evaluate(u):
        calls.append(len(u))
        return function(np.asarray(u))[:, None]

    return ot.PythonFunction(dimension, 1, func_sample=evaluate), calls


def failure_event(function):
    inputs = ot.RandomVector(ot.Normal(function.getInputDimension()))
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.LessOrEqual(), 0.0)


def subset(seed):
    ot.RandomGenerator.SetSeed(seed)
    g, calls = counted(100, problems.quadratic_100)
    algorithm = ot.SubsetSampling(failure_event(g))
    algorithm.setBlockSize(2000)
    algorithm.setMaximumOuterSampling(problems.LEVEL_SAMPLES // 2000)
    seconds, _ = problems.timed(algorithm.run)
    return {"seconds": seconds, "calls": sum(calls), "pf": algorithm.getResult().getProbabilityEstimate()}


def kriging(seed):
    ot.RandomGenerator.SetSeed(seed)
    g, calls = counted(2, lambda u: problems.four_branch(*u.T))
    # A wide first design: from the inputs' own distribution it often sees no failure, and ends at pf = 0.
    x = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(-5, 5)] * 2), 20).generate()
    fitter = ot.GaussianProcessFitter(x, g(x), ot.MaternModel([1.0] * 2, 2.5), ot.ConstantBasisFactory(2).build())
    sampling = ot.ProbabilitySimulationAlgorithm(failure_event(g), ot.MonteCarloExperiment())
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(
        fitter, sampling, experimental.ActiveLearningUFunction(0.0, 2.0)
    )
    for each in (sampling, algorithm):
        each.setBlockSize(10_000)
        each.setMaximumOuterSampling(problems.POOL // 10_000)
        each.setMaximumCoefficientOfVariation(0.0)
    algorithm.setMaximumIterations(40)
    algorithm.setSimulationAlgorithmSeed(seed)
    seconds, _ = problems.timed(algorithm.run)
    return {"seconds": seconds, "calls": sum(calls), "pf": algorithm.getResult().getProbabilityEstimate()}


def fit(x, y, bounds, degree, q):
    marginals = [ot.Uniform(*ends) for ends in bounds]
    order = (
        ot.HyperbolicAnisotropicEnumerateFunction(len(bounds), q)
        if q < 1
        else ot.LinearEnumerateFunction(len(bounds))
    )
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * len(bounds), order)
    size = next(i for i in count() if sum(power**q for power in order(i)) > degree**q + 1e-9)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        x,
        y[:, None],
        ot.JointDistribution(marginals),
        ot.FixedStrategy(basis, size),
        ot.LeastSquaresStrategy(selection),
    )
    algorithm.run()
    return ot.Sample, algorithm.getResult().getMetaModel()


problems.serve(
    {
        "subset": subset,
        "kriging": kriging,
        **{name: partial(problems.measure_expansion, name, fit=fit) for name in problems.EXPANSIONS},
    }
)
