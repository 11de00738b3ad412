"""How time and memory grow with s and j."""

import resource
import sys
from functools import partial
from pathlib import Path

import numpy as np
from cases import PROBLEMS, race
from matplotlib.figure import Figure

import fsc

PROBLEM = PROBLEMS["B"]
BASES = [(3, 0), (3.5, 0), (3, 20), (3.5, 20)]  # beta, levels


def peak_memory() -> str:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB"


def in_s_and_j(docs: Path) -> None:
    figure = Figure((10, 3.8), layout="constrained")
    in_s, in_j = figure.subplots(1, 2)
    print("| β | levels | s = 10 | s = 14 | Growth | Error | j = 6 | j = 9 | Growth |")
    print("|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
    s_values, j_values = (6, 8, 10, 12, 14), (6, 7, 8, 9)
    scattered, line = np.random.default_rng(0).random((2, 100_000)), np.linspace(0, 1, 1000)
    for beta, levels in BASES:
        solve = partial(fsc.solve, PROBLEM, beta=beta, levels=levels)
        long = race(*(partial(solve, s, 6) for s in s_values), budget=0.05)
        by_s, u = [seconds for _, seconds in long], long[-1][0]
        by_j = [t for _, t in race(*(partial(solve, 6, j) for j in j_values), budget=0.05)]
        u(*scattered)  # for the peak memory
        u(line[:, None], line)
        print(
            f"| {beta} | {levels} | {by_s[2]:.2f} s | {by_s[4]:.2f} s | {by_s[4] / by_s[2]:.1f} "
            f"| {u.l2_error(PROBLEM.exact):.2e} "
            f"| {by_j[0]:.3f} s | {by_j[3]:.2f} s | {by_j[3] / by_j[0]:.1f} |",
            flush=True,
        )
        in_s.semilogy(s_values, by_s, "o-", label=f"β = {beta}, levels = {levels}")
        in_j.semilogy(j_values, by_j, "o-")
    in_s.semilogy((10, 14), (0.03, 0.48), "k--", label="linear growth")
    in_j.semilogy((6, 9), (0.01, 0.08), "k--")
    in_s.set(xlabel="time level $s$, at $j = 6$", ylabel="seconds", xticks=s_values)
    in_j.set(xlabel="space level $j$, at $s = 6$", ylabel="seconds", xticks=j_values)
    figure.legend(loc="outside upper center", ncols=5)
    figure.savefig(docs / "growth.png", dpi=100)
    print(f"\nPeak memory of the process, evaluation included: {peak_memory()}\n")


def at_the_limits() -> None:
    print()
    for s, j in ((18, 4), (11, 11)):
        ((u, seconds),) = race(partial(fsc.solve, PROBLEM, s, j))
        print(f"s = {s}, j = {j}: {u.dof} unknowns, {seconds:.0f} s, peak so far {peak_memory()}")
