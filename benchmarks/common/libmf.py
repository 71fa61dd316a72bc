"""LIBMF, from the shared library that LRCORE_LIBMF names. Build it with AVX and OpenMP."""

import ctypes
import os
from typing import Any

import numpy as np

import lrcore

_INT, _FLOAT, _FLAG = ctypes.c_int, ctypes.c_float, ctypes.c_bool


class _Problem(ctypes.Structure):
    _fields_ = (("m", _INT), ("n", _INT), ("size", ctypes.c_longlong), ("nodes", ctypes.c_void_p))


class _Parameters(ctypes.Structure):
    _fields_ = (
        *((name, _INT) for name in ("loss", "rank", "threads", "bins", "epochs")),
        *((name, _FLOAT) for name in ("l1_p", "l2_p", "l1_q", "l2_q", "rate", "alpha", "c")),
        *((name, _FLAG) for name in ("nonnegative", "quiet", "copy_data")),
    )


class _Model(ctypes.Structure):
    _fields_ = (
        *((name, _INT) for name in ("loss", "m", "n", "rank")),
        ("mean", _FLOAT),
        *((name, ctypes.POINTER(_FLOAT)) for name in "PQ"),
    )


def load() -> ctypes.CDLL:
    """Without the library, the benchmark is skipped."""
    advice = "set LRCORE_LIBMF to LIBMF's shared library"
    if not os.environ.get("LRCORE_LIBMF"):
        raise NotImplementedError(advice)
    try:
        return ctypes.CDLL(os.environ["LRCORE_LIBMF"])
    except OSError as error:
        raise NotImplementedError(f"{advice} ({error})") from None


class Libmf:
    """A fit to a COO array, conversion included."""

    def __init__(self, data: Any, rank: int, penalty: float, epochs: int) -> None:
        library = load()
        library.mf_get_default_param.restype = _Parameters
        library.mf_train.restype = ctypes.POINTER(_Model)

        nodes = np.empty(data.nnz, "i4,i4,f4")
        nodes["f0"], nodes["f1"], nodes["f2"] = data.row, data.col, data.data
        options = library.mf_get_default_param()
        options.rank, options.epochs, options.l2_p, options.l2_q = rank, epochs, penalty, penalty
        options.threads = lrcore._core.default_thread_count()
        options.quiet, options.copy_data = True, False
        problem = _Problem(*data.shape, data.nnz, nodes.ctypes.data)
        model = library.mf_train(ctypes.byref(problem), options)
        self.mean = model.contents.mean
        self.P = np.ctypeslib.as_array(model.contents.P, (data.shape[0], rank)).copy()
        self.Q = np.ctypeslib.as_array(model.contents.Q, (data.shape[1], rank)).copy()
        library.mf_destroy_model(ctypes.byref(model))

    def predict(self, rows: Any, cols: Any) -> Any:
        """A line with no observations has NaN for its factors."""
        return np.nan_to_num(np.einsum("ij,ij->i", self.P[rows], self.Q[cols]), nan=self.mean)
