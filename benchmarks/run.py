"""Print the tables of docs/performance.md, and rewrite its two plots."""

import os
import platform
from pathlib import Path

import growth
import precision

if __name__ == "__main__":
    docs = Path(__file__).resolve().parent.parent / "docs"
    threads = os.environ.get("OMP_NUM_THREADS", "default")
    print(f"{platform.platform()}, {os.cpu_count()} cores, BLAS threads: {threads}\n")
    growth.in_s_and_j(docs)  # first, so that the peak memory is its own
    precision.against_the_peer(docs)
    precision.against_the_kronecker_system()
    growth.at_the_limits()
