"""Linear algebra on one thread: workers then do not crowd each other, and all of them round alike."""

import ctypes
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from typing import Any

_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
THREAD_VARIABLES = ("OMP_NUM_THREADS", *_BLAS_VARIABLES)
_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_BLAS_THREADING_SINGLE_THREADED = 1


def threads_chosen(environment: Mapping[str, str] = os.environ) -> bool:
    return any(variable in environment for variable in THREAD_VARIABLES)


def environment_with(threads: int | None, environment: Mapping[str, str] = os.environ) -> dict[str, str]:
    """For a process that is to use so many threads. The user's own setting is left alone."""
    is_free = threads is not None and not threads_chosen(environment)
    return (dict.fromkeys(THREAD_VARIABLES, str(threads)) if is_free else {}) | dict(environment)


def python_environment(threads: int | None, environment: Mapping[str, str]) -> dict[str, str]:
    """NumPy gets one thread, and compiled code or a solver that the model starts gets `threads`."""
    limits = {} if threads_chosen(environment) else dict.fromkeys(_BLAS_VARIABLES, "1")
    return environment_with(threads, environment) | limits


def one_thread() -> AbstractContextManager[Any]:
    """Takes effect at once, and lasts until the context ends. The user's own setting is left alone."""
    if threads_chosen():
        return nullcontext()
    import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own, and only a loaded one can be limited)
    from threadpoolctl import threadpool_limits

    limits = ExitStack()
    limits.enter_context(threadpool_limits(1))
    with suppress(OSError, AttributeError):  # threadpoolctl does not know it, and it can be told from macOS 15 on
        accelerate = ctypes.CDLL(_ACCELERATE)
        limits.callback(accelerate.BLASSetThreading, accelerate.BLASGetThreading())
        accelerate.BLASSetThreading(_BLAS_THREADING_SINGLE_THREADED)
    return limits
