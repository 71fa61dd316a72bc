// Finding out that a rank is higher than the data's.
#pragma once

#include <set>

#include "linalg/vectors.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/rank/atoms.hpp"

namespace lrcore {

// How many singular values stand before the widest untried gap, of at least a factor of three.
// All of them, if there is none.
inline Index rank_before_gap(const SmallVector& s, const std::set<Index>& tried) {
  Index widest = s.size();
  double least_ratio = 1.0 / 3;
  for (Index k = 1; k < s.size() && s[k - 1] > 0; ++k) {
    if (tried.count(k) || s[k] >= least_ratio * s[k - 1]) continue;
    least_ratio = s[k] / s[k - 1];
    widest = k;
  }
  return widest;
}

// A spare component is weaker than the true ones, or concentrated on some rows or columns. At high
// ranks the last is always weaker, so it must also be negligible, or too little seen for its size.
template <class T>
bool may_have_spare_component(const LowRank<T>& x, const Operator<T>& A, double tolerance) {
  const Index last = x.rank() - 1;
  if (last < 1) return false;
  if (has_spiky_atom(x)) return true;
  if (x.s[last] >= 0.7 * x.s[0]) return false;
  if (x.rank() <= kHighestCheapRank || x.s[last] < 1e3 * tolerance * x.s[0]) return true;
  Measurements<T> image;
  A.forward({Factor<T>(x.U.columns(last, 1)), Factor<T>(x.V.columns(last, 1))}, image);
  return std::abs(dot(A.height(), image, image) / A.gain() - 1) > 0.1;
}

// A spare component can sit wholly on unobserved entries, where it spoils the matrix and leaves the
// residual at zero. So below an exact fit lower ranks are tried, and the least that is exact too is
// kept. refit(driver, start, goal) fits at the rank of `start`.
template <class T, class Refit>
Outcome<T> shed_hidden_components(Outcome<T> outcome, const Operator<T>& A, Driver<T>& driver,
                                  const Refit& refit) {
  constexpr double kExact = 1e-4;
  const bool all_seen = A.size() >= A.rows() * A.cols();
  if (all_seen || driver.controls().tolerance > kExact) return outcome;

  const Goal goal{driver.controls().tolerance, 1e-4, {30, 0.3}};
  while (outcome.status == Status::tolerance &&
         may_have_spare_component(outcome.x, A, goal.residual)) {
    Driver<T> aside = driver.aside();
    Outcome<T> lower = refit(aside, truncate(outcome.x, outcome.x.rank() - 1), goal);
    if (lower.status != Status::tolerance) break;
    outcome = driver.adopt(std::move(lower));
  }
  return outcome;
}

}  // namespace lrcore
