def g(load):
    if load > 0.8:
        raise ValueError("no equilibrium")
    return 0.5 - load
