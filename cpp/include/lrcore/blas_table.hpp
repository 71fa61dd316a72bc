// The core reaches BLAS and LAPACK through a table, so that a host such as SciPy can lend its own.
// They are called from several threads at once, and the host should hold them at one thread each.
#pragma once

namespace lrcore {

// Fortran conventions, with 32-bit integers.
template <class T>
struct BlasRoutines {
  void (*gemm)(const char* transa, const char* transb, const int* m, const int* n, const int* k,
               const T* alpha, const T* a, const int* lda, const T* b, const int* ldb,
               const T* beta, T* c, const int* ldc);
  void (*gesdd)(const char* jobz, const int* m, const int* n, T* a, const int* lda, T* s, T* u,
                const int* ldu, T* vt, const int* ldvt, T* work, const int* lwork, int* iwork,
                int* info);
  void (*gesvd)(const char* jobu, const char* jobvt, const int* m, const int* n, T* a,
                const int* lda, T* s, T* u, const int* ldu, T* vt, const int* ldvt, T* work,
                const int* lwork, int* info);
};

struct BlasTable {
  BlasRoutines<float> float32;
  BlasRoutines<double> float64;
};

// Call before any other use of the core. A build that links BLAS needs no call.
void set_blas_table(const BlasTable& table);

}  // namespace lrcore
