// Free cells that lie between limits, by expectation propagation. Each gets the made-up measurement
// that gives it the mean and variance of its Gaussian cut off at the limits.
#pragma once

#include "operators/regressions/gap_rows.hpp"

namespace lrcore {

// For free cell `at`, whose mean and variance are these with its measurement as it stands.
class Truncated {
 public:
  Truncated(const GapRows& rows, Index at, double mean, double variance);

  static bool applies(const GapRows& rows, Index at) {
    return !rows.lows.empty() && (rows.lows[at] > -INFINITY || rows.highs[at] < INFINITY);
  }

  void update(GapRows& rows) const;
  double quantile(double score) const;  // At the level of this standard normal one.

  double mean, variance;

 private:
  Index at_;
  double centre_, deviation_, low_, high_;  // Without the measurement; the last two are scores.
};

// Updates every measurement a few times.
void meet_limits(GapRows& rows, const Gaussian& gaussian);

}  // namespace lrcore
