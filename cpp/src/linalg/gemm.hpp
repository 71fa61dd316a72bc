#pragma once

#include "lrcore/matrix.hpp"

namespace lrcore {

// c = alpha op(a) b + beta c, on this thread. `op` is 'N', or 'C' for the conjugate transpose.
template <class T>
void gemm(char op, const ConstView<T>& a, const ConstView<T>& b, T beta, const View<T>& c,
          T alpha = 1);

// c = op(a) b, or c += that, where b and c are rows of Factors. For operands that are already in
// cache, which BLAS would only spend time on packing.
template <class T>
void padded_product(char op, const ConstView<T>& a, const ConstView<T>& b, bool accumulate,
                    const View<T>& c);

// On this thread.
template <class T>
Factor<T> adjoint_of(const ConstView<T>& a);

}  // namespace lrcore
