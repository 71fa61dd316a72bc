// From the expected covariance A of m lines to the one that a model keeps.
#pragma once

#include "operators/regressions/gap_rows.hpp"

namespace lrcore {

struct Spread {
  // From sums that were taken about this Gaussian's mean, here and by the peers.
  Spread(RowMoments moments, const Gaussian& about, const Height& lines = {});

  double count;
  SmallVector mean;
  Matrix<double> covariance;
};

// Each variable's variance given all the others.
SmallVector partial_variances(const Gaussian& gaussian);

// A + diag(partial) lines / m: the posterior mean under an inverse Wishart prior whose scale is
// learned. Unlike a plain ridge, it leaves a column that others fix almost exactly as it is.
// It is scaled back to A's variances, or each round of EM would inflate those of the gaps further.
Matrix<double> ridged(const Spread& spread, const SmallVector& partial, double lines);

// So many rounds of EM with that prior, of this many lines for each variable. The lines may have
// weights. It returns the Gaussian's mean and covariance.
Spread refit(GapRows& lines, const float* weights, double ridge, int rounds, Gaussian& gaussian);

// W W' + diag(noise), by factor analysis.
struct LowRankForm {
  // It keeps the components that stand above the noise of so many lines, up to a limit.
  LowRankForm(const Matrix<double>& covariance, SmallVector partial, double lines, Index most);
  LowRankForm(Matrix<double> loadings, SmallVector noise)
      : loadings(std::move(loadings)), noise(std::move(noise)) {}

  void improve(const Matrix<double>& covariance);  // At the same rank.
  Matrix<double> covariance() const;
  Matrix<double> scoring() const;  // A whole line times this is the mean of its factors.

  Matrix<double> loadings;
  SmallVector noise;
};

}  // namespace lrcore
