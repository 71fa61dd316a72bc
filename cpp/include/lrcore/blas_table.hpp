// The core reaches BLAS and LAPACK through a table, so that a host such as SciPy can lend its own.
// They are called from several threads at once, and the host should hold them at one thread each.
#pragma once

#include <complex>

#define LRCORE_FOR_BLAS_ROUTINES(APPLY) \
  APPLY(sgemm) APPLY(dgemm) APPLY(cgemm) APPLY(zgemm) APPLY(daxpy) APPLY(ddot)
#define LRCORE_FOR_LAPACK_ROUTINES(APPLY) \
  APPLY(dgesdd)                           \
  APPLY(dgesvd) APPLY(zgesdd) APPLY(zgesvd) APPLY(dpotrf) APPLY(dpotrs) APPLY(dtrtri) APPLY(dsyevd)

namespace lrcore {

// Fortran conventions, with 32-bit integers. The complex SVDs take one more workspace, of reals.
namespace signature {

template <class T>
using gemm = void(const char* transa, const char* transb, const int* m, const int* n, const int* k,
                  const T* alpha, const T* a, const int* lda, const T* b, const int* ldb,
                  const T* beta, T* c, const int* ldc);
template <class T, class... RealWork>
using gesdd = void(const char* jobz, const int* m, const int* n, T* a, const int* lda, double* s,
                   T* u, const int* ldu, T* vt, const int* ldvt, T* work, const int* lwork,
                   RealWork... rwork, int* iwork, int* info);
template <class T, class... RealWork>
using gesvd = void(const char* jobu, const char* jobvt, const int* m, const int* n, T* a,
                   const int* lda, double* s, T* u, const int* ldu, T* vt, const int* ldvt, T* work,
                   const int* lwork, RealWork... rwork, int* info);

using sgemm = gemm<float>;
using dgemm = gemm<double>;
using cgemm = gemm<std::complex<float>>;
using zgemm = gemm<std::complex<double>>;
using dgesdd = gesdd<double>;
using dgesvd = gesvd<double>;
using zgesdd = gesdd<std::complex<double>, double*>;
using zgesvd = gesvd<std::complex<double>, double*>;
using daxpy = void(const int* n, const double* alpha, const double* x, const int* incx, double* y,
                   const int* incy);
using ddot = double(const int* n, const double* x, const int* incx, const double* y,
                    const int* incy);
using dpotrf = void(const char* uplo, const int* n, double* a, const int* lda, int* info);
using dpotrs = void(const char* uplo, const int* n, const int* nrhs, const double* a,
                    const int* lda, double* b, const int* ldb, int* info);
using dtrtri = void(const char* uplo, const char* diag, const int* n, double* a, const int* lda,
                    int* info);
using dsyevd = void(const char* jobz, const char* uplo, const int* n, double* a, const int* lda,
                    double* w, double* work, const int* lwork, int* iwork, const int* liwork,
                    int* info);

}  // namespace signature

// A host may leave dsyevd null, which costs only time.
struct BlasTable {
#define LRCORE_MEMBER(name) signature::name* name = nullptr;
  LRCORE_FOR_BLAS_ROUTINES(LRCORE_MEMBER)
  LRCORE_FOR_LAPACK_ROUTINES(LRCORE_MEMBER)
#undef LRCORE_MEMBER
};

// Call before any other use of the core. A build that links BLAS needs no call.
void set_blas_table(const BlasTable& table);

}  // namespace lrcore
