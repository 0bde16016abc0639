def solve(R, S, L):
    return {"margin": R - S * L / 5, "load": S * L}
