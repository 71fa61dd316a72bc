#pragma once

#include <limits>
#include <stdexcept>
#include <tuple>

#include "lrcore/blas_table.hpp"
#include "lrcore/buffer.hpp"
#include "lrcore/index.hpp"

namespace lrcore {

// Throws std::logic_error if BLAS was neither linked nor lent.
const BlasTable& blas();
bool has_blas();

template <class T>
signature::gemm<T>* gemm_routine() {
  const BlasTable& table = blas();
  return std::get<signature::gemm<T>*>(
      std::tuple(table.sgemm, table.dgemm, table.cgemm, table.zgemm));
}

inline int blas_int(Index value) {
  if (value > std::numeric_limits<int>::max()) throw std::length_error("too large for BLAS");
  return static_cast<int>(value);
}

// Calls a LAPACK routine twice: to learn its workspace, then to work. Returns its `info`.
template <class W, class Routine>
int with_workspace(const Routine& routine) {
  W wanted = 0;
  int size = -1, info = 0;
  routine(&wanted, &size, &info);
  size = static_cast<int>(std::real(wanted));
  Buffer<W> work(size);
  routine(work.data(), &size, &info);
  return info;
}

}  // namespace lrcore
