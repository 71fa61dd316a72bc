// Gaussian regression of each line of a mask on the other side's z = (1, offset, factors), with
// diagonal covariances and in single precision. A pass costs the rank per observation.
#pragma once

#include <functional>

#include "operators/regressions/line_lists.hpp"

namespace lrcore {

// The other side, as a line sees it: with its first two columns exchanged, so that a line's 1 meets
// an offset, and divided by the noise.
class DiagonalRegressors {
 public:
  void assign(const Factor<float>& means, const Factor<float>& variances, const SmallVector& noise);

  ConstView<float> means() const { return means_.row_range(1, means_.rows() - 1); }
  const Factor<float>& variances() const { return variances_; }

  float ridge_share = 1;  // Of their variances, that a line adds to its ridge.

 private:
  Factor<float> means_, variances_;  // The kernels want a row of zeros before the means.
};

using FloatRow = Eigen::Array<float, 1, Eigen::Dynamic>;

// Sets a line's prior precision, and that times its prior mean.
using DiagonalPrior = std::function<void(Index line, FloatRow& precision, FloatRow& pull)>;

// Per line, and over the other side's noise.
struct LineErrors {
  explicit LineErrors(Index lines) : squares(lines), expected(lines) {}
  SmallVector squares;   // Of the residual of the means.
  SmallVector expected;  // The same with the posterior variances.
};

// Takes each line's mean two steps of conjugate gradients towards its posterior's, preconditioned
// by the diagonal. The inverse of that diagonal is the variance.
void update_diagonal_posteriors(const LineList<float>& data, Turn turn,
                                const DiagonalRegressors& other, const DiagonalPrior& prior,
                                const SmallVector& noise, Factor<float>& means,
                                Factor<float>& variances, LineErrors& errors);

// E W^(1/2) probe, where E is the weighted residual on these lines and W the other side's inverse
// noise. The probe has kProbes columns.
inline constexpr Index kProbes = 16;
Factor<float> residual_times(const LineList<float>& data, const Factor<float>& means,
                             const DiagonalRegressors& other, const Factor<float>& probe);

}  // namespace lrcore
