#pragma once

#include "solvers/engine/problem.hpp"
#include "solvers/rank/atoms.hpp"

namespace lrcore {

// x with up to `count` more atoms. It gains none if its residual offers none.
template <class T>
LowRank<T> grown(const Problem<T>& problem, const LowRank<T>& x, Index count, Random& random) {
  Measurements<T> e;
  problem.A.residual(problem.b, balance(x), e);
  const LowRank<T> atoms = evident_atoms(problem.A, e, count, random);
  return atoms.rank() == 0 ? x : add_atoms(problem.A, e, x, atoms, x.rank() + count);
}

}  // namespace lrcore
