// Penalties on a singular value x, each known by its rule for shrinking a value s. With lambda the
// shrinkage and theta = lambda / gain, they are
//
//     nuclear     lambda x
//     weighted    lambda theta log(1 + x / theta)
//     Schatten's  lambda theta c (x / theta)^p,     c = (2 - 2p)^(1 - p) / (2 - p)^(2 - p).
//
// So at the step 1 / gain each rule takes the values up to theta to zero, and no others.
#pragma once

#include <cmath>

#include "lrcore/nuclear_norm.hpp"

namespace lrcore {

struct Penalty {
  // p. The nuclear norm has 1, and 0 stands for the weighted one: a logarithm is the powers' limit.
  double exponent = 1;

  bool is_convex() const { return exponent == 1; }
};

// A penalty's proximal map, for a step of `reach` / gain.
class ShrinkageRule {
 public:
  // The nuclear norm's.
  ShrinkageRule(double threshold) : threshold_(threshold) {}
  ShrinkageRule(Penalty penalty, double threshold, double reach)
      : p_(penalty.exponent),
        theta_(threshold / reach),
        threshold_(p_ > 0 && p_ < 1 ? theta_ * std::pow(reach, 1 / (2 - p_)) : threshold) {}

  double threshold() const { return threshold_; }

  // For s above `level`, which is the threshold unless that has been raised.
  double operator()(double s, double level) const {
    if (p_ == 1) return s - level;
    if (p_ == 0) {  // The positive root of x + level theta / (theta + x) = s.
      const double half = (s - theta_) / 2, product = theta_ * (s - level),
                   root = std::sqrt(half * half + product);
      return half > 0 ? half + root : product / (root - half);
    }
    // The larger root of x + c p x^(p - 1) = s, in units of the level. The map contracts by p / 2.
    const double slope = p_ * std::pow(2 - 2 * p_, 1 - p_) / std::pow(2 - p_, 2 - p_);
    double x = s / level;
    for (int bit = 0; bit < 53; ++bit) x = s / level - slope * std::pow(x, p_ - 1);
    return x * level;
  }

 private:
  double p_ = 1, theta_ = 0, threshold_;
};

// As in lrcore/nuclear_norm.hpp, with any penalty. One that is not convex gives a local minimum.
template <class T>
Solution<T> soft_impute(const Operator<T>& A, Measurements<T> b, Penalty penalty, double shrinkage,
                        Index max_rank, const std::optional<LowRank<T>>& start,
                        const Controls<T>& controls);

template <class T>
ShrunkSolution<T> soft_impute_choosing_shrinkage(const Operator<T>& A, Measurements<T> b,
                                                 Penalty penalty, Index max_rank,
                                                 const Controls<T>& controls);

}  // namespace lrcore
