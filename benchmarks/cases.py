"""The four benchmark problems, at γ = 1/2, and the timer."""

import math
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from scipy import special

import fsc
from fsc.checks import Array

GAMMA = 0.5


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


def race(*runs: Callable[[], Any], budget: float = 0.3) -> list[tuple[Any, float]]:
    """Each run's result and best cold-cache time. They take turns, so load affects all alike."""
    results, best = [None] * len(runs), [math.inf] * len(runs)
    for _ in range(5):
        for k, run in enumerate(runs):
            stop = perf_counter() + budget
            while perf_counter() < stop and not 4 < best[k] < math.inf:  # a long run is made once
                clear_caches()
                start = perf_counter()
                results[k] = run()
                best[k] = min(best[k], perf_counter() - start)
    return list(zip(results, best, strict=True))
