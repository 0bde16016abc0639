"""Linear algebra on one thread: workers then do not crowd each other, and all of them round alike."""

import os
from contextlib import AbstractContextManager, nullcontext
from typing import Any

_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
THREAD_VARIABLES = ("OMP_NUM_THREADS", *_BLAS_VARIABLES)


def threads_chosen() -> bool:
    return any(variable in os.environ for variable in THREAD_VARIABLES)


def environment_with(threads: int | None) -> dict[str, str]:
    """For a process that is to use so many threads. The user's own setting is left alone."""
    limits = {} if threads is None or threads_chosen() else dict.fromkeys(THREAD_VARIABLES, str(threads))
    return limits | dict(os.environ)


def python_environment(threads: int | None) -> dict[str, str]:
    """NumPy gets one thread, and compiled code or a solver that the model starts gets `threads`."""
    return environment_with(threads) | ({} if threads_chosen() else dict.fromkeys(_BLAS_VARIABLES, "1"))


def one_thread() -> AbstractContextManager[Any]:
    """Takes effect at once, and lasts until the context ends. The user's own setting is left alone."""
    if threads_chosen():
        return nullcontext()
    import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own, and only a loaded one can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
