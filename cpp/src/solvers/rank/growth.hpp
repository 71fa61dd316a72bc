// Growing a rank by stages. A start at the full rank fails on ill-conditioned matrices: until the
// strong components are fitted, a weak one cannot be told from their error.
#pragma once

#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/rank/atoms.hpp"
#include "solvers/rank/ridge.hpp"

namespace lrcore {

enum class AtNoise { go_on, stop };

// x with up to `count` more atoms. It gains none if its residual offers none.
template <class T>
LowRank<T> grown(const Problem<T>& problem, const LowRank<T>& x, Index count, Random& random,
                 AtNoise at_noise) {
  Measurements<T> e;
  const double residual = problem.relative(problem.A.residual(problem.b, balance(x), e));
  const Atoms<T> atoms = evident_atoms(problem.A, e, count, random);
  if (atoms.rank() == 0 ||
      (at_noise == AtNoise::stop && leaves_only_noise(residual, atoms.clearance)))
    return x;
  return add_atoms(problem.A, e, x, atoms, x.rank() + count);
}

// Each stage adds up to stride(now) atoms, and goes on from settle(the wider matrix). Growth ends
// at a stride of zero, at `max_rank`, with the solve, or when the residual offers no atom.
template <class T, class Stride, class Settle>
Outcome<T> grow_by_stages(const Problem<T>& problem, Outcome<T> now, Index max_rank, Random& random,
                          const Stride& stride, const Settle& settle,
                          AtNoise at_noise = AtNoise::go_on) {
  while (!ends_the_solve(now.status)) {
    const Index count = std::min<Index>(stride(now), max_rank - now.x.rank());
    if (count < 1) break;
    LowRank<T> wider = grown(problem, now.x, count, random, at_noise);
    if (wider.rank() == now.x.rank()) break;
    now = settle(std::move(wider));
  }
  return now;
}

}  // namespace lrcore
