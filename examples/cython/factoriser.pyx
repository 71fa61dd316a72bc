# cython: freethreading_compatible = True, show_performance_hints = False
"""Matrix completion through lrcore's C interface, without the GIL."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

cimport lrcore as lr

import numpy as np

lr.import_lrcore()


def factorise(matrix, int64_t rank=0):
    """U, s and Vt of the low-rank matrix whose known entries a SciPy CSR array stores."""
    if matrix.format != "csr":
        raise TypeError("matrix must be a CSR array")
    cdef:
        int64_t m = matrix.shape[0], n = matrix.shape[1]
        const int64_t[::1] offsets = np.ascontiguousarray(matrix.indptr, np.int64)
        const int32_t[::1] indices = np.ascontiguousarray(matrix.indices, np.int32)
        const double[::1] values = np.ascontiguousarray(matrix.data, np.float64)
        lr.lrcore_data* data = NULL
        lr.lrcore_fit* fit = NULL
        lr.lrcore_status status
        lr.lrcore_report report

    memset(&report, 0, sizeof(report))
    report.size = sizeof(report)
    try:
        with nogil:
            status = (
                lr.lrcore_data_sparse(
                    lr.LRCORE_FLOAT64, m, n, &offsets[0], &indices[0], &values[0], &data)
                or lr.lrcore_admira(data, rank, NULL, &fit)
                or lr.lrcore_fit_report(fit, &report)
            )
        lr.lrcore_check(status)
        if report.underdetermined:
            raise ValueError("the entries cannot determine a matrix of this rank")
        if not report.converged:
            raise RuntimeError(f"the solver ended with {report.status.decode()!r}")
        return (
            np.array(<double[:m, :report.rank]> <double*> report.U),
            np.array(<double[:report.rank]> <double*> report.s),
            np.array(<double[:n, :report.rank]> <double*> report.V).T,
        )
    finally:
        lr.lrcore_fit_free(fit)
        lr.lrcore_data_free(data)
