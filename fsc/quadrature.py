"""Composite Gauss rules on [0, 1]."""

from functools import lru_cache

import numpy as np
from scipy.special import roots_legendre

from .checks import Array

_legendre = lru_cache(maxsize=None)(roots_legendre)


def gauss(edges: Array, points: int) -> tuple[Array, Array]:
    """Nodes and weights of the Gauss rule with `points` nodes in each cell, cell by cell."""
    nodes, weights = _legendre(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def tanh_sinh() -> tuple[Array, Array]:
    """A rule for (0, 1) that stays accurate when the integrand is singular at or near an end."""
    step = 0.11
    z = step * np.arange(-35, 30)  # longer on the left, where t^β may be unbounded
    inner = np.pi / 2 * np.sinh(z)
    return 1 / (1 + np.exp(-2 * inner)), step * np.pi / 4 * np.cosh(z) / np.cosh(inner) ** 2


def row_chunks(rows: int, columns: int) -> list[slice]:
    """Slices of rows that keep a temporary array near a million entries."""
    step = max(1, 2**20 // max(columns, 1))
    return [slice(start, start + step) for start in range(0, rows, step)]
