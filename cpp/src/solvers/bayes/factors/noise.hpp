// The noise variance of a cell is u_i v_j. Each line's factor is drawn towards its side's pooled
// one.
#pragma once

#include <algorithm>
#include <utility>

#include "linalg/across.hpp"
#include "lrcore/complete.hpp"
#include "operators/regressions/line_lists.hpp"
#include "solvers/bayes/factors/tuning.hpp"

namespace lrcore {

// From each line's expected sum of squared errors, over the other side's noise.
inline SmallVector noise_of_lines(const SmallVector& counts, const SmallVector& squares,
                                  const LinePrior& prior) {
  return (prior.noise_weight * prior.noise + squares.array()) /
         (prior.noise_weight + counts.array());
}

// Sampling alone gives a line's mean square the relative variance 2 / count. What exceeds that is
// taken for a real difference between the lines, whose relative variance is 2 / weight.
inline void learn_noise_prior(const Height& height, const SmallVector& counts,
                              const SmallVector& squares, double least_weight, LinePrior& prior) {
  prior.noise =
      std::max(total(height, squares.sum()) / total(height, counts.sum()), tuning::kLeastVariance);
  const Eigen::ArrayXd n = counts.array().max(1.0),
                       votes = counts.array() / (n + tuning::kFewValues / 2);
  const double excess = (votes * ((squares.array() / n / prior.noise - 1).square() - 2 / n)).sum();
  const double spread = total(height, excess) / total(height, votes.sum());
  prior.noise_weight = std::max(least_weight, 2 / std::max(spread, tuning::kLeastNoiseSpread));
}

// Only the product u_i v_j has a meaning, so the rows' pooled value is held at 1. Each returns the
// lines' noise, and sets its prior.
inline SmallVector learn_row_noise(const Height& height, const SmallVector& counts,
                                   const SmallVector& squares, LinePrior& prior) {
  learn_noise_prior(height, counts, squares, tuning::kRowNoiseWeight, prior);
  const SmallVector noise = noise_of_lines(counts, squares, prior);
  return noise / std::exchange(prior.noise, 1);
}

inline SmallVector learn_col_noise(const SmallVector& counts, const SmallVector& squares,
                                   LinePrior& prior) {
  learn_noise_prior(counts.size(), counts, squares, tuning::kColNoiseWeight, prior);
  // One column of pure noise must not raise that of all the others.
  SmallVector own = (counts.array() > 0).select(squares.array() / counts.array(), prior.noise);
  std::nth_element(own.begin(), own.begin() + own.size() / 2, own.end());
  prior.noise = std::clamp(tuning::kPooledOverMedian * own[own.size() / 2], tuning::kLeastVariance,
                           prior.noise);
  return noise_of_lines(counts, squares, prior);
}

}  // namespace lrcore
