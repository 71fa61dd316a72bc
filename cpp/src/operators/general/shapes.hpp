// What an operator checks before it reads its arguments.
#pragma once

#include "lrcore/operator.hpp"
#include "runtime/checks.hpp"

namespace lrcore {

inline constexpr char kOneValueEach[] = "there must be one value per measurement";

template <class T>
void check_factors(const Operator<T>& A, const FactorPair<T>& x) {
  require(x.left.rows() == A.height().here && x.right.rows() == A.cols() &&
              x.left.cols() == x.right.cols(),
          "the factors must have the operator's rows and columns, and one rank");
}

}  // namespace lrcore
