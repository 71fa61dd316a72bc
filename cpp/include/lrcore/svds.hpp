#pragma once

#include "lrcore/iteration.hpp"
#include "lrcore/linear_map.hpp"

namespace lrcore {

// The `count` leading singular triplets of A. The residual is the largest |A'u - s v| / s or
// |A v - s u| / s among them, where any that is within rounding of |A| counts as zero.
//
// A DenseMap or a sparse_map is read once for each pair of products; other maps, twice.
template <class T>
Solution<T> svds(const LinearMap<T>& A, Index count, const Controls<T>& controls);

// A's columns are variables, and its rows are observations of them.
struct ComponentOptions {
  bool center = false;      // Subtract each variable's mean.
  bool scale = false;       // Divide each by its standard deviation, unless it is constant.
  bool transposed = false;  // The variables are A's rows instead.
  bool moments = false;     // Return the means and deviations.
  bool scores = true;       // Without them, the observations' singular vectors may have no rows.
};

template <class T>
struct Components : Solution<T> {
  // Empty unless asked for. A deviation is the root of the mean square about the mean. A divisor
  // is what `scale` divides by: the deviation, unless that is only rounding.
  Eigen::Matrix<Wide<T>, Eigen::Dynamic, 1> means;
  SmallVector deviations;
  SmallVector divisors = {};
};

// svds of A, centred and scaled without being copied. The deviations of a map that is neither dense
// nor sparse take two products for each line of its shorter side.
template <class T>
Components<T> principal_components(const LinearMap<T>& A, Index count,
                                   const ComponentOptions& options, const Controls<T>& controls);

}  // namespace lrcore
