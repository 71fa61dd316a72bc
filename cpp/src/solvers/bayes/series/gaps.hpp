// The shapes of the gaps in series: how deep each cell lies in its own, and how many other series
// are missing with it.
#pragma once

#include <cstdint>

#include "linalg/random.hpp"

namespace lrcore::series {

using Kinds = Matrix<std::uint8_t>;

// Four classes of depth, first beside other series, and then in a blackout of nearly all.
inline constexpr int kDepthClasses = 4, kKinds = 2 * kDepthClasses;

struct GapShapes {
  explicit GapShapes(const Matrix<float>& known);  // With NaN for a gap.

  // The harmonic mean of a gap's distances to its series' values on either side. A random walk has
  // the same variance there as in the middle of a gap with both distances so. It is 1 for a value.
  Matrix<float> depths;
  Eigen::ArrayXf missing;  // For each step, the share of the series that are.
  Kinds kinds;
};

// Flags observed cells that lie as the gaps do: copies of the gaps, moved in time and among the
// series, and some single cells. Only gaps at the steps that `is_asked` flags are copied.
Matrix<bool> like_the_gaps(const Matrix<float>& known, const std::vector<bool>& is_asked,
                           const Random& random);

}  // namespace lrcore::series
