"""Fails if a C++ file includes against the layers, or if headers include each other in a ring."""

import graphlib
import re
import sys
from pathlib import Path

CPP = Path(__file__).parents[1] / "cpp"

# Each may include those before it. The families of solvers come last, and none includes another.
LAYERS = ["runtime", "kernels", "linalg", "operators", "solvers/engine", "solvers/rank"]
# The same holds among the folders of the operators.
OPERATOR_FOLDERS = ["general", "mask", "weights", "robust", "regressions", "queries", "video"]
PUBLIC_HEADERS = {
    "runtime": (
        "blas_table borrowed buffer compressed_rows height index matrix peers runtime scalar stored"
    ),
    "linalg": "linear_map low_rank",
    "operators": "formed_operator mask operator robust_data top_k",
    "solvers/engine": "iteration",
    "solvers/bayes": "complete",
    "solvers/projected": "fixed_rank isvd",
    "solvers/robust": "lrmc scaled_gd",
}
_PUBLIC = {name: layer for layer, names in PUBLIC_HEADERS.items() for name in names.split()}


def layer_of(header: str) -> str:
    """Any other public header belongs to the family of its own name."""
    parts = Path(header).with_suffix("").parts
    if parts[0] == "lrcore":
        return _PUBLIC.get(parts[1], f"solvers/{parts[1]}")
    return "/".join(parts[:2]) if parts[0] == "solvers" else parts[0]


def place_among_operators(path: str) -> int | None:
    layer, folder = Path(path).parts[:2]
    is_in_a_folder = layer == "operators" and not Path(folder).suffix
    return OPERATOR_FOLDERS.index(folder) if is_in_a_folder else None


def fault(file: str, header: str) -> str | None:
    own, other = layer_of(file), layer_of(header)
    if file.startswith("lrcore/") and not header.startswith("lrcore/"):
        return "a public header includes a private one"
    if header.startswith("kernels/simd/") and not file.startswith("kernels/simd/"):
        return "vector code is compiled only once per instruction set"
    if own.startswith("solvers/") and other == "kernels":
        return "solvers reach the kernels through linalg and the operators"
    here, there = place_among_operators(file), place_among_operators(header)
    if here is not None and there is not None and there > here:
        return f"operators/{OPERATOR_FOLDERS[here]} may not use {OPERATOR_FOLDERS[there]}"
    if own == "c":  # The C interface stands on all of them.
        return None
    if other != own and other not in (LAYERS[: LAYERS.index(own)] if own in LAYERS else LAYERS):
        return f"{own} may not use {other}"
    return None


def main() -> int:
    texts = {
        path.relative_to(root).as_posix(): path.read_text()
        for root in (CPP / "include", CPP / "src")
        for path in root.rglob("*.?pp")
    }
    includes = {
        file: re.findall(r'#include ["<]([\w/.]+\.hpp)', text) for file, text in texts.items()
    }
    faults = [
        f"{file} includes {header}: {why}"
        for file, headers in includes.items()
        for header in headers
        if (why := fault(file, header) if header in texts else "give its path from src or include")
    ]
    faults += [
        f"{file} uses OpenMP, which belongs in runtime"
        for file, text in texts.items()
        if re.search(r"#pragma omp|<omp\.h>", text) and layer_of(file) != "runtime"
    ]
    try:
        graphlib.TopologicalSorter(includes).prepare()
    except graphlib.CycleError as error:
        faults.append(f"a ring: {' -> '.join(error.args[1])}")
    print(*faults or [f"{len(texts)} C++ files keep to their layers"], sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
