// What the diagonal says about X = F F'. It exceeds |F_i|^2 by some h_i: the variance that is a
// variable's own, or the tail of a kernel's spectrum. Taken for an ordinary entry it would ruin the
// fit. But where the h_i are alike it does tell the rows' lengths apart. So they are taken as
// Gaussian about a common value c, with variances that are learned. That costs
//
//     min over c of  sum_i weight_i (h_i - c)^2 + common c^2.
#pragma once

#include "solvers/admira/psd_pairs.hpp"
#include "solvers/admira/tuning.hpp"

namespace lrcore {

class DiagonalPenalty {
 public:
  // It borrows the diagonal.
  explicit DiagonalPenalty(const Diagonal& diagonal) : diagonal_(diagonal) {}

  // From the rows' squared lengths, and the mean square error of a predicted pair. As that
  // vanishes, so do the weights, unless the h_i are all equal.
  void learn(const SmallVector& lengths, double pair_variance) {
    const Eigen::ArrayXd own = diagonal_.weights, h = excess(lengths);
    weights_ = SmallVector::Zero(own.size());
    total_ = 1;
    if (!(own.sum() > 0 && pair_variance > 0)) return;
    const double mean = (own * h).sum() / own.sum(),
                 spread = (own * (h - mean).square()).sum() / own.sum();
    weights_ = own / (tuning::kDiagonalVariance + own * spread / pair_variance);
    total_ = weights_.sum() + pair_variance / (mean * mean + pair_variance / own.size());
  }

  SmallVector excess(const SmallVector& lengths) const { return diagonal_.values - lengths; }
  const SmallVector& weights() const { return weights_; }

  // The penalty is h . times(h).
  SmallVector times(const SmallVector& h) const {
    return weights_.array() * (h.array() - weights_.dot(h) / total_);
  }

 private:
  const Diagonal& diagonal_;
  SmallVector weights_;
  double total_ = 1;  // Of the weights and `common`.
};

}  // namespace lrcore
