// The floor of noise_floor.hpp in the residual of a weighted operator.
#pragma once

#include <algorithm>

#include "linalg/random.hpp"
#include "linalg/vectors.hpp"
#include "operators/weights/weighted.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/rank/noise_floor.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {

// From a sample. Beyond the largest variance, a floor would change nothing.
template <class T>
double likeliest_floor(const WeightedOperator<T>& A, const Measurements<T>& e) {
  const Index size = A.size(), count = std::min(size, tuning::kFloorSample);
  const Index here = e.size(), before = total_before(A.height(), here);
  const Random random(0);
  std::vector<double> pairs;
  for (Index taken = 0; taken < count; ++taken) {
    const Index k = size * taken / count + random.integer_at(taken) % (size / count) - before;
    if (k < 0 || k >= here) continue;
    const double variance = 1 / std::pow(double{A.roots()[k]}, 2);
    pairs.insert(pairs.end(), {variance, std::norm(Wide<T>(e[k])) * variance});
  }
  if (const Peers* peers = A.height().peers) pairs = peers->gather(pairs);
  const Eigen::Map<const Eigen::Array2Xd> sample(pairs.data(), 2, count);
  const Eigen::ArrayXd variances = sample.row(0), squares = sample.row(1);
  if (!(squares.maxCoeff() > 0)) return 0;
  NoiseFloor noise{(squares / (1 + variances)).mean(), 1};
  noise.learn(variances, squares, tuning::kFloorRoundsAfresh);
  return std::min(noise.floor, variances.maxCoeff());
}

// That of x's residual, or zero if the problem has no weights.
template <class T>
double floor_at(const Problem<T>& problem, const LowRank<T>& x) {
  const auto* weighted = as_weighted(problem.A);
  if (!weighted) return 0;
  Measurements<T> e;
  weighted->residual(problem.b, balance(x), e);
  return likeliest_floor(*weighted, e);
}

// Whether such a floor would at least halve some weight.
template <class T>
bool evens_out(const Problem<T>& problem, double floor) {
  return floor > 0 && floor * as_weighted(problem.A)->heaviest() > 1;
}

// What A's plain adjoint would get, if the weights allowed for that floor. It has the norm of e.
template <class T>
Measurements<T> evened(const WeightedOperator<T>& A, const Measurements<T>& e) {
  const double floor = likeliest_floor(A, e);
  Measurements<T> y(e.size());
  Blocks(y.size(), 8, 1 << 14).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) {
      const double root = A.roots()[k];
      y[k] = static_cast<Real<T>>((1 + floor) * root / (1 + floor * root * root)) * e[k];
    }
  });
  normalise(y, A.height());
  if (const double square = dot(A.height(), y, y); square > 0)
    scale(y, std::sqrt(dot(A.height(), e, e) / square));
  return y;
}

}  // namespace lrcore
