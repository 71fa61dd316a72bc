// Lee and Bresler, "ADMiRA: Atomic Decomposition for Minimum Rank Approximation" (2009).
#pragma once

#include <optional>

#include "lrcore/iteration.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

template <class T>
struct AdmiraOptions {
  Index rank = 1;
  bool refine = true;  // False gives the paper's iteration.
  // If given, the result has the least rank, up to `rank`, whose relative residual is within it.
  std::optional<double> max_residual;
  std::optional<LowRank<T>> start;
  // Without max_residual: choose the rank, up to `rank`, by the error on held-out measurements.
  bool choose_rank = false;
  // Under noise, stop once more steps would change little beside the statistical error.
  bool stop_at_noise = false;
  // None, or for each measurement the inverse of its noise variance, up to a factor. Zero leaves
  // the measurement out. Residuals are then weighted too.
  Buffer<double> weights = {};
  // X is positive semidefinite, and its ridge is chosen on held-out measurements. A mask may have
  // either triangle or both, and its diagonal may exceed that of X: the residual is of the pairs.
  bool psd = false;
};

// Looks for the matrix X of the given rank that minimises |b - A(X)|.
template <class T>
Solution<T> admira(const Operator<T>& A, Measurements<T> b, const AdmiraOptions<T>& options,
                   const Controls<T>& controls);

}  // namespace lrcore
