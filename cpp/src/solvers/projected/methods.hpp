// The methods that work at a given rank, by name.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "operators/general/rank_one.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/projected/niht.hpp"
#include "solvers/projected/rcg.hpp"
#include "solvers/projected/rgrad.hpp"
#include "solvers/projected/svp.hpp"
#include "solvers/projected/tarm_affine.hpp"
#include "solvers/projected/tarm_factored.hpp"
#include "solvers/projected/tarm_mask.hpp"

namespace lrcore {

// A start of the full rank: H(X + A*(b - A X) / gain), which from zero is the spectral estimate.
template <class T>
LowRank<T> fill_rank(const Problem<T>& problem, LowRank<T> start, Index rank, Random& random) {
  if (start.rank() == rank) return start;
  Measurements<T> e;
  problem.A.residual(problem.b, balance(start), e);
  scale(e, 1 / problem.A.gain());
  start = rough_truncation(LowRankPlusMap<T>(balance(start), *problem.A.adjoint(e)), rank, random);
  // With few measurements the estimate overshoots, and may fit worse than zero.
  return pad(shrunk_to_fit(problem, start, rank), rank);
}

template <class T>
std::unique_ptr<Method<T>> make_method(std::string_view name, const Problem<T>& problem, Index rank,
                                       LowRank<T> start, double least_decrease, Random& random) {
  if (name == "tarm" && !as_rank_one(problem.A)) {
    const auto* formed = dynamic_cast<const FormedOperator<T>*>(&problem.A);
    if (!formed)
      return std::make_unique<MaskTarm<T>>(problem, rank, std::move(start), least_decrease, random);
    return std::make_unique<AffineTarm<T>>(problem, *formed, rank, std::move(start), least_decrease,
                                           random);
  }
  LowRank<T> x = fill_rank(problem, std::move(start), rank, random);
  if (name == "tarm")
    return std::make_unique<FactoredTarm<T>>(problem, std::move(x), least_decrease, random);
  if (name == "svp") return std::make_unique<Svp<T>>(problem, std::move(x), least_decrease);
  if (name == "niht") return std::make_unique<Niht<T>>(problem, std::move(x), least_decrease);
  if (name == "rgrad") return std::make_unique<Rgrad<T>>(problem, std::move(x), least_decrease);
  if (name == "rcg") return std::make_unique<Rcg<T>>(problem, std::move(x), least_decrease);
  throw std::invalid_argument("there is no method named " + std::string(name));
}

}  // namespace lrcore
