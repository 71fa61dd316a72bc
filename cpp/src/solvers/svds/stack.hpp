// The partial SVDs of many small matrices, each by a direct method on one thread.
#pragma once

#include "lrcore/svds.hpp"

namespace lrcore {

// Row-major matrices of one shape, one after another.
template <class T>
struct Stack {
  T* values;
  Index size, rows, cols;

  Eigen::Map<Matrix<std::remove_const_t<T>>> operator[](Index k) const {
    return {const_cast<std::remove_const_t<T>*>(values) + k * rows * cols, rows, cols};
  }
};

// Sets each matrix's leading U.cols triplets, with phases as fix_phases gives them. Of the options
// it takes `center` and `scale`. Throws std::domain_error if a value is not finite.
template <class T>
void svds_of_stack(const Stack<const T>& A, const ComponentOptions& options, double tolerance,
                   const Stack<T>& U, double* s, const Stack<T>& Vt);

}  // namespace lrcore
