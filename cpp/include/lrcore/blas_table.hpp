// The core reaches BLAS and LAPACK through a table, so that a host such as SciPy can lend its own.
// They are called from several threads at once, and the host should hold them at one thread each.
#pragma once

#include <complex>

namespace lrcore {

// Fortran conventions, with 32-bit integers. The complex SVDs take one more workspace, of reals.
template <class T>
using Gemm = void(const char* transa, const char* transb, const int* m, const int* n, const int* k,
                  const T* alpha, const T* a, const int* lda, const T* b, const int* ldb,
                  const T* beta, T* c, const int* ldc);
template <class T, class... RealWork>
using Gesdd = void(const char* jobz, const int* m, const int* n, T* a, const int* lda, double* s,
                   T* u, const int* ldu, T* vt, const int* ldvt, T* work, const int* lwork,
                   RealWork... rwork, int* iwork, int* info);
template <class T, class... RealWork>
using Gesvd = void(const char* jobu, const char* jobvt, const int* m, const int* n, T* a,
                   const int* lda, double* s, T* u, const int* ldu, T* vt, const int* ldvt, T* work,
                   const int* lwork, RealWork... rwork, int* info);

struct BlasTable {
  Gemm<float>* sgemm;
  Gemm<double>* dgemm;
  Gemm<std::complex<float>>* cgemm;
  Gemm<std::complex<double>>* zgemm;
  Gesdd<double>* dgesdd;
  Gesvd<double>* dgesvd;
  Gesdd<std::complex<double>, double*>* zgesdd;
  Gesvd<std::complex<double>, double*>* zgesvd;
};

// Call before any other use of the core. A build that links BLAS needs no call.
void set_blas_table(const BlasTable& table);

}  // namespace lrcore
