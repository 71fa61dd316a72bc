"""What lrcore runs on, and where other packages find its headers."""

from pathlib import Path

import numpy as np
import scipy

from . import _core
from .runtime import blas_libraries


def get_include() -> str:
    """The folder of ``lrcore.h`` and ``lrcore_python.h``, for an extension's include path."""
    return str(Path(_core.__file__).with_name("include"))


def show_config() -> None:
    """Print the instruction set, the threads and the BLAS in use, and what built the core."""
    threading = "OpenMP's setting" if _core.built_with_openmp else "built without OpenMP"
    blas = [
        f"{info['internal_api']} {info['version']}, {info.get('architecture') or 'default'} kernels"
        f" ({info['filepath']})"
        for info in blas_libraries().info()
    ]
    available = ", ".join(_core.available_simd_levels())
    print(f"lrcore           {_core.version}")
    print(f"instruction set  {_core.simd_level()} (available: {available})")
    print(f"threads          {_core.default_thread_count()} ({threading})")
    print(f"BLAS             that of SciPy {scipy.__version__}, beside NumPy {np.__version__}")
    for library in blas:
        print(f"  loaded         {library}")
    print(f"built with       {_core.compiler}, Eigen {_core.eigen_version}")
