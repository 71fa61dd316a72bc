// What the core asks of BLAS and LAPACK beyond BlasTable, whose layout hosts rely on.
#pragma once

#include <functional>

namespace lrcore {

using Dgejsv = void(const char* joba, const char* jobu, const char* jobv, const char* jobr,
                    const char* jobt, const char* jobp, const int* m, const int* n, double* a,
                    const int* lda, double* sva, double* u, const int* ldu, double* v,
                    const int* ldv, double* work, const int* lwork, int* iwork, int* info);

// A build that does not link BLAS sets both before any other use of the core.
extern Dgejsv* dgejsv_routine;

// Runs the work with BLAS at one thread, whose own would fight the core's for the processors. Of
// linked libraries it holds OpenBLAS with POSIX threads, whose limit is the whole process's. One
// that is built on OpenMP has a limit for each thread, and the pool holds it: see processors.hpp.
extern void (*with_serial_blas)(const std::function<void()>& work);

}  // namespace lrcore
