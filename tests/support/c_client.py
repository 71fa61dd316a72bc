"""A client of lrcore.h, through the capsule. Its calls release the GIL."""

import contextlib
import ctypes
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_double, c_int, c_int32, c_int64, c_void_p
from types import SimpleNamespace

import numpy as np
import scipy.sparse

from lrcore import _core

TYPES = {np.dtype(name): code for code, name in enumerate(["f4", "f8", "c8", "c16"], 1)}
Product = CFUNCTYPE(c_int, c_void_p, c_int64, c_void_p, c_void_p)
Progress = CFUNCTYPE(c_int, c_void_p, c_int64, c_double)


def fields(kind, names):
    return [(name, kind) for name in names.split()]


class Options(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        ("tol", c_double),
        ("max_iter", c_int64),
        ("random_state", ctypes.c_uint64),
        *fields(c_int32, "n_threads zero_tol"),
        ("progress", Progress),
        *fields(c_void_p, "cancel context"),
    )


class Report(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        *fields(c_int64, "rows cols rank"),
        *fields(c_void_p, "U s V"),
        ("status", c_char_p),
        *fields(c_int32, "converged underdetermined"),
        ("residual", c_double),
        *fields(c_int64, "n_iter n_undetermined_rows n_undetermined_cols"),
        *fields(c_void_p, "undetermined_rows undetermined_cols"),
    )


def function(arguments):
    kinds = {"i": c_int32, "l": c_int64, "p": c_void_p, "f": Product}
    return CFUNCTYPE(c_int32, *(kinds[letter] for letter in arguments))


class Table(ctypes.Structure):
    _fields_ = (
        ("abi_version", c_int32),
        ("api_version", function("")),
        ("error_message", CFUNCTYPE(c_char_p)),
        ("data_dense", function("illpllp")),
        ("data_sparse", function("illpppp")),
        ("data_measured", function("illlpffpp")),
        ("data_implicit", function("illffpp")),
        ("data_free", CFUNCTYPE(None, c_void_p)),
        *fields(function("plpp"), "admira complete lrmc svds"),
        ("fit_report", function("pp")),
        ("fit_predict", function("plppip")),
        ("fit_free", CFUNCTYPE(None, c_void_p)),
        *fields(c_void_p, "mask_create mask_forward mask_adjoint mask_free"),
        ("background_create", function("ip")),
        ("background_apply", function("pilllplp")),
        ("background_image", function("plp")),
        ("background_save", function("ppp")),
        ("background_load", function("plip")),
        ("background_free", CFUNCTYPE(None, c_void_p)),
    )


_open = ctypes.PYFUNCTYPE(POINTER(Table), ctypes.py_object, c_char_p)
table = _open(("PyCapsule_GetPointer", ctypes.pythonapi))(_core._C_API, b"lrcore._core._C_API")[0]


def check(status):
    assert status == 0, table.error_message().decode()


def view(address, shape, dtype):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(address or 0), dtype).reshape(shape)


class Data:
    """A handle, and the arrays and callbacks that it borrows."""

    def __init__(self, make, dtype, shape, *arguments):
        self.dtype, self.borrowed, self.handle = dtype, arguments, c_void_p()
        plain = [x.ctypes.data if isinstance(x, np.ndarray) else x for x in arguments]
        check(make(TYPES[dtype], *shape, *plain, byref(self.handle)))

    def __del__(self):
        table.data_free(self.handle)


def matrix(A):
    if scipy.sparse.issparse(A):
        arrays = A.indptr.astype(np.int64), A.indices.astype(np.int32), A.data
        return Data(table.data_sparse, A.dtype, A.shape, *arrays)
    return Data(table.data_dense, A.dtype, A.shape, A, *(step // A.itemsize for step in A.strides))


def products(operator):
    def product(multiply, rows, cols):
        def call(_, width, x, y):
            block = view(x, (cols, width), operator.dtype)
            view(y, (rows, width), operator.dtype)[:] = multiply(block)
            return 0

        return Product(call)

    m, n = operator.shape
    return product(operator.matmat, m, n), product(operator.rmatmat, n, m), None


def measured(y, operator, shape):
    return Data(table.data_measured, y.dtype, shape, len(y), y, *products(operator))


def implicit(operator):
    return Data(table.data_implicit, operator.dtype, operator.shape, *products(operator))


def solve(solver, data, rank, predict=([], []), **given):
    """The report, with the attributes of a Fit."""
    history = []
    progress = Progress(lambda _, __, residual: history.append(residual) or 0)
    options = Options(ctypes.sizeof(Options), progress=progress, **given)
    fit, report = c_void_p(), Report(ctypes.sizeof(Report))
    with contextlib.ExitStack() as stack:
        check(getattr(table, solver)(data.handle, rank or 0, byref(options), byref(fit)))
        stack.callback(table.fit_free, fit)
        check(table.fit_report(fit, byref(report)))
        rows, cols = (np.array(at, np.int64) for at in predict)
        values = np.empty(len(rows), data.dtype)
        check(
            table.fit_predict(
                fit, len(rows), rows.ctypes.data, cols.ctypes.data, 0, values.ctypes.data
            )
        )
        r = report
        return SimpleNamespace(
            U=view(r.U, (r.rows, r.rank), data.dtype).copy(),
            s=view(r.s, r.rank, np.float64).copy(),
            Vt=view(r.V, (r.cols, r.rank), data.dtype).T.conj().copy(),
            status=r.status.decode(),
            converged=bool(r.converged),
            underdetermined=bool(r.underdetermined),
            residual=r.residual,
            n_iter=r.n_iter,
            undetermined_rows=view(r.undetermined_rows, r.n_undetermined_rows, np.int64).copy(),
            undetermined_cols=view(r.undetermined_cols, r.n_undetermined_cols, np.int64).copy(),
            history=history,
            predicted=values,
        )
