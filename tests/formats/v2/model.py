import numpy as np


def solve(load, stiffness):
    sway = load[:, None] / np.cumsum(stiffness, axis=1)
    return {"sway": sway, "shear": np.where(load > 1.2, np.nan, 2 * load)}
