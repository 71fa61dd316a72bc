"""C1 through the two downstream examples, beside ``lrcore.admira``: their bits and their times.

Usage: python -m benchmarks.downstream [PROGRAM]. It takes the package of examples/cython if that is
installed, and the program of examples/c if its path is given. Every solve is the first of a new
process, as the program's must be.
"""

import importlib.util
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

import lrcore

from .common import workloads

ROUNDS = 9

# It reports as the C program does.
SCRIPT = """
import sys, time, numpy as np, scipy.sparse, {module}
matrix = scipy.sparse.load_npz(sys.argv[1])
start = time.perf_counter()
found = {module}.{function}(matrix, int(sys.argv[2]))
print(time.perf_counter() - start, "seconds", file=sys.stderr)
U, s, Vt = found if isinstance(found, tuple) else (found.U, found.s, found.Vt)
np.savetxt(sys.stdout, np.vstack([s, U, Vt.T]), "%.17g")
"""


def in_python(module: str, function: str, file: Path) -> list[str | Path]:
    return [sys.executable, "-c", SCRIPT.format(module=module, function=function), file]


def main(*programs: str) -> None:
    matrix = scipy.sparse.csr_array(workloads.completion("C1")[0])
    fit = lrcore.admira(matrix, workloads.RANK)
    with tempfile.TemporaryDirectory() as folder:
        arrays, text = Path(folder, "C1.npz"), Path(folder, "C1.mtx")
        scipy.sparse.save_npz(arrays, matrix, compressed=False)
        scipy.io.mmwrite(text, matrix, precision=17)
        commands = {"Python": in_python("lrcore", "admira", arrays)}
        if importlib.util.find_spec("factoriser"):
            commands["Cython"] = in_python("factoriser", "factorise", arrays)
        commands |= {program: [program, text] for program in programs}

        times: dict[str, list[float]] = {name: [] for name in commands}
        factors = {}
        for _ in range(ROUNDS):
            for name, command in commands.items():
                done = subprocess.run(
                    [*command, str(workloads.RANK)], capture_output=True, check=True
                )
                times[name].append(float(done.stderr.split()[-2]))
                factors[name] = done.stdout

    for name, seconds in times.items():
        off = abs(np.loadtxt(io.BytesIO(factors[name])) - np.vstack([fit.s, fit.U, fit.Vt.T]))
        least, median = min(seconds), np.median(seconds)
        print(
            f"{name}: least {least:.3f} s ({least / min(times['Python']):.2f}),",
            f"median {median:.3f} s ({median / np.median(times['Python']):.2f}),",
            f"U and V differ by up to {off[1:].max():.1e}" if off.any() else "the same bits",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
