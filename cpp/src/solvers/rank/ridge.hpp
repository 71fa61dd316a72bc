// The size of the noise, and the weight of the penalty |P|^2 + |Q|^2 that follows from it.
#pragma once

#include <algorithm>
#include <cmath>

#include "solvers/engine/problem.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {

// About the largest singular value that A*(e) would have if e were noise.
template <class T>
double noise_edge(const Operator<T>& A, double squared_residual) {
  const double entry_variance = squared_residual * A.gain() / A.size();
  return std::sqrt(entry_variance) * (std::sqrt(A.rows()) + std::sqrt(A.cols()));
}

// Whether a fit has left nothing but noise, by the clearance of the atoms in its relative residual.
inline bool leaves_only_noise(double residual, double clearance) {
  return residual < tuning::kLargestNoise && clearance < tuning::kNoiseClearance;
}

// Of one measurement, from a fit of this rank: |e|^2 over the measurements that are spare.
template <class T>
double noise_variance(const Operator<T>& A, double squared_residual, Index rank) {
  const double size = A.size();
  return squared_residual / std::max(size - unknowns(A, rank), tuning::kLeastSpareShare * size);
}

// Both weights vanish with the residual, so exact data are fitted exactly.
struct RidgeLevels {
  // While searching, a ridge on the scale of the noise edge keeps rows with few observations from
  // running away. As a final weight it would shrink a well-determined fit too much.
  double search;
  // A ridge lowers each singular value by ridge / gain. This one gives the weakest component, to
  // first order, the shrinkage of Gavish and Donoho, "Optimal Shrinkage of Singular Values".
  double final;

  // The share falls from 1 to 0 as the search settles.
  double at(double ridge_share) const { return std::max(ridge_share * search, final); }
};

template <class T>
RidgeLevels ridge_levels(const Operator<T>& A, double squared_residual, const SmallVector& s) {
  const double m = A.rows(), n = A.cols(), size = A.size();
  // The ridge guards what is not observed, so it fades once more than half is.
  const double exposure = std::clamp(2 * (1 - size / (m * n)), 0.0, 1.0);
  const double search = tuning::kSearchRidge * noise_edge(A, squared_residual);

  const double optimal =
      2 * noise_variance(A, squared_residual, s.size()) * std::sqrt(m * n) / s.minCoeff();
  return {exposure * search, exposure * std::min(search, optimal)};
}

}  // namespace lrcore
