// Xue, Yuan, Ma and Ma, "TARM: A Turbo-Type Algorithm for Affine Rank Minimization" (2019).
//
//     R = X + mu A*(b - A X)      a gradient step
//     Z = H(R)                    its truncated SVD, and the method's output
//     X = c (Z - alpha R)         the part of Z whose error is uncorrelated with R's
//
// Here is what its two forms share: tarm_affine.hpp holds X densely, tarm_mask.hpp in factors.
#pragma once

#include <cmath>

#include "linalg/subspace.hpp"
#include "solvers/engine/svd_method.hpp"
#include "solvers/projected/tuning.hpp"

namespace lrcore {

// X = of_z Z + of_r R
struct Extrinsic {
  double of_z, of_r;
};

// The share of all directions that are tangent to the matrices of this rank.
inline double tangent_share(double m, double n, double rank) {
  return rank * (m + n - rank) / (m * n);
}

// c brings X closest to R. From alpha, zz = |Z|^2 and rr = |R|^2, with <Z, R> = zz.
inline Extrinsic extrinsic(double alpha, double zz, double rr) {
  const double c = (zz - alpha * rr) / ((1 - 2 * alpha) * zz + alpha * alpha * rr);
  if (!(alpha < tuning::kTarmHighestDivergence && std::isfinite(c) && c > 0)) return {1, 0};
  return {c, -c * alpha};
}

template <class T>
class Tarm : public SvdMethod<T> {
 protected:
  Tarm(const Problem<T>& problem, Index rank, LowRank<T> start, double least_decrease,
       Random& random)
      : SvdMethod<T>(problem, std::move(start),
                     beside_a_minimum(std::sqrt(least_decrease) / tuning::kTarmRestDivisor)),
        rank_(rank),
        random_(random) {}

  // Z = H(R)
  void denoise(const LinearMap<T>& R) {
    if (this->x().rank() == rank_)
      return this->move_to(truncate_from(R, this->x().V, tuning::kTarmPowerSteps));
    this->move_to(rough_truncation(R, rank_, random_));
  }

  const Index rank_;

 private:
  Random& random_;
};

}  // namespace lrcore
