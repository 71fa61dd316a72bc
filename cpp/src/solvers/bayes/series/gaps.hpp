// The shapes of the gaps in series: how deep each cell lies in its own, and how many other series
// are missing with it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "lrcore/matrix.hpp"

namespace lrcore::series {

using Kinds = Matrix<std::uint8_t>;

// Four classes of depth, first beside other series, and then in a blackout of nearly all.
inline constexpr int kDepthClasses = 4, kKinds = 2 * kDepthClasses;

// For each step of values with NaN for a gap, the share of the series that are missing; and whether
// so few are seen, beside what is usual, that it is a blackout.
Eigen::ArrayXf missing_shares(const Matrix<float>& known);
Eigen::Array<bool, Eigen::Dynamic, 1> blackouts(const Eigen::ArrayXf& missing);

// For each series, its first and its last step with a value. An empty one has none outside them.
struct Spans {
  explicit Spans(const Matrix<float>& known);
  Index beyond(Index t, Index j) const { return std::max({firsts[j] - t, t - lasts[j], Index{0}}); }

  std::vector<Index> firsts, lasts;
};

// Whether some series begin late or end early, while most do not.
bool have_open_ends(const Matrix<float>& known);

struct GapShapes {
  explicit GapShapes(const Matrix<float>& known);

  // Errors in one gap are alike, so a cell there is worth less than an independent one. The series
  // of a blackout are between one witness and as many as there are.
  double worth(Index t, Index j) const {
    return 1 / depths(t, j) / (kinds(t, j) < kDepthClasses ? 1 : std::sqrt(kinds.cols()));
  }

  // The harmonic mean of a gap's distances to its series' values on either side. A random walk has
  // the same variance there as in the middle of a gap with both distances so. It is 1 for a value.
  Matrix<float> depths;
  Eigen::ArrayXf missing;  // For each step, the share of the series that are.
  Kinds kinds;
};

}  // namespace lrcore::series
