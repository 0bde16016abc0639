"""Random problems with exact answers, so that a new seed gives problems that nobody has tuned to.

Each is a series `system` in independent standard normals z: a main margin made of `terms`, beside other `modes`.
`features` draws what a problem has and `composition` sizes it. `disguise` hides the z behind a rotation, other
marginals and a warp of g, and `problems` makes specs of that. `check` tests the answers by sampling.
"""
