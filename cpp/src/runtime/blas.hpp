#pragma once

#include "lrcore/blas_table.hpp"

namespace lrcore {

// Throws std::logic_error if BLAS was neither linked nor lent.
template <class T>
const BlasRoutines<T>& blas();

}  // namespace lrcore
