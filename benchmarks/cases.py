"""The four benchmark problems, at γ = 1/2, and the timer."""

import sys
from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

import numpy as np
from scipy import special

import fsc
from fsc.checks import Array

GAMMA = 0.5
Result = TypeVar("Result")


def _relaxation(t: Array, x: Array) -> Array:
    return special.erfcx(np.pi**2 * np.sqrt(t)) * np.sin(np.pi * x)  # E_1/2(-z) = erfcx(z)


def _manufactured(t: Array, x: Array) -> Array:
    return (t**GAMMA + t**3) * x * (1 - x) * np.exp(x)


def _manufactured_source(t: Array, x: Array) -> Array:
    derivative = special.gamma(1 + GAMMA) + 6 * t ** (3 - GAMMA) / special.gamma(4 - GAMMA)
    return (derivative * (1 - x) + (t**GAMMA + t**3) * (3 + x)) * (x * np.exp(x))


PROBLEMS = {
    "A": fsc.example1(GAMMA),
    "B": fsc.example2(GAMMA),
    "C": fsc.Problem(GAMMA, initial=lambda x: np.sin(np.pi * x), exact=_relaxation),
    "D": fsc.Problem(GAMMA, _manufactured_source, exact=_manufactured),
}


def clear_caches() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith("fsc."):
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()


def timed(run: Callable[[], Result], budget: float = 1.0) -> tuple[Result, float]:
    """The result and the best time of as many cold-cache runs as start within `budget` seconds."""
    times: list[float] = []
    while not times or sum(times) < budget:
        clear_caches()
        start = perf_counter()
        result = run()
        times.append(perf_counter() - start)
    return result, min(times)
