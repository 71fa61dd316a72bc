#pragma once

#include <tuple>

#include "lrcore/blas_table.hpp"

namespace lrcore {

// Throws std::logic_error if BLAS was neither linked nor lent.
const BlasTable& blas();

template <class T>
Gemm<T>* gemm_routine() {
  const BlasTable& table = blas();
  return std::get<Gemm<T>*>(std::tuple(table.sgemm, table.dgemm, table.cgemm, table.zgemm));
}

}  // namespace lrcore
