// Growing a rank by stages. A start at the full rank fails on ill-conditioned matrices: until the
// strong components are fitted, a weak one cannot be told from their error.
#pragma once

#include "solvers/engine/driver.hpp"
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

// Each stage adds up to stride(now) atoms, and goes on from settle(the wider matrix). Growth ends
// at a stride of zero, at `max_rank`, with the solve, or when the residual offers no atom.
template <class T, class Stride, class Settle>
Outcome<T> grow_by_stages(const Problem<T>& problem, Outcome<T> now, Index max_rank, Random& random,
                          const Stride& stride, const Settle& settle) {
  while (!ends_the_solve(now.status)) {
    const Index count = std::min<Index>(stride(now), max_rank - now.x.rank());
    if (count < 1) break;
    LowRank<T> wider = grown(problem, now.x, count, random);
    if (wider.rank() == now.x.rank()) break;
    now = settle(std::move(wider));
  }
  return now;
}

}  // namespace lrcore
