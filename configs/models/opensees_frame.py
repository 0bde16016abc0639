"""A steel portal frame in OpenSeesPy, under its weight and a sideways push. The units are N and mm.

The members are fibre sections of elastic-plastic steel, and the columns carry their P-delta moments. Past the
collapse load there is no equilibrium, so an analysis that controls the load diverges there.
"""

from itertools import pairwise

import numpy as np
import openseespy.opensees as ops

SPAN, HEIGHT = 6000.0, 4000.0
COLUMN = (200.0, 9.0, 200.0, 15.0)  # depth, web, width and flange of an HEB 200
BEAM = (300.0, 7.1, 150.0, 10.7)  # an IPE 300
HARDENING = 1e-3
ALLOWED_DRIFT = 0.05
STEPS = 20
PARTS = 8  # elements of each member
LEFT, RIGHT = PARTS, 2 * PARTS  # the nodes at the tops of the columns


def g(fy_columns, fy_beam, E, weight, push):
    build(fy_columns, fy_beam, E, weight)
    ops.integrator("LoadControl", push / STEPS)
    if ops.analyze(STEPS) != 0:
        raise RuntimeError(f"no equilibrium beyond a push of {ops.getTime():.0f} N")
    return ALLOWED_DRIFT - ops.nodeDisp(LEFT, 1) / HEIGHT


def build(fy_columns, fy_beam, E, weight):
    """The frame under its weight, with a unit push whose factor is the analysis's time."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    corners = np.array([(0, 0), (0, HEIGHT), (SPAN, HEIGHT), (SPAN, 0)])
    places = [place for start, end in pairwise(corners) for place in np.linspace(start, end, PARTS, endpoint=False)]
    for node, place in enumerate([*places, corners[-1]]):
        ops.node(node, *place)
    ops.fixY(0.0, 1, 1, 1)
    for tag, (fy, shape, geometry) in enumerate([(fy_columns, COLUMN, "PDelta"), (fy_beam, BEAM, "Linear")], 1):
        ops.uniaxialMaterial("Steel01", tag, fy, E, HARDENING)
        ops.section("WFSection2d", tag, tag, *shape, 8, 2)
        ops.beamIntegration("Legendre", tag, tag, 3)
        ops.geomTransf(geometry, tag)
    for node in range(3 * PARTS):
        tag = 2 if LEFT <= node < RIGHT else 1
        ops.element("dispBeamColumn", node, node, node + 1, tag, tag)

    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for node in (LEFT, RIGHT):
        ops.load(node, 0.0, -weight, 0.0)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormUnbalance", 1e-2, 25)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        raise RuntimeError("no equilibrium under the weight alone")
    ops.loadConst("-time", 0.0)

    ops.timeSeries("Linear", 2)
    ops.pattern("Plain", 2, 2)
    ops.load(LEFT, 1.0, 0.0, 0.0)
