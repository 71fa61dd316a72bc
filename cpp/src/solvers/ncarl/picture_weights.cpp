#include "solvers/ncarl/picture_weights.hpp"

#include <algorithm>

#include "linalg/subspace.hpp"
#include "solvers/ncarl/tuning.hpp"

namespace lrcore {
namespace {

constexpr Index kReach = static_cast<Index>(2.5 * tuning::kEdgeScale + 0.5);  // Of the blur.

// Its product with a column is the blurred column, without kReach entries at each end.
Matrix<double> blur_of(Index length) {
  const Eigen::ArrayXd offsets = Eigen::ArrayXd::LinSpaced(2 * kReach + 1, -kReach, kReach);
  const Eigen::ArrayXd bell = (-(offsets / tuning::kEdgeScale).square() / 2).exp();
  Matrix<double> blur = Matrix<double>::Zero(length, length + 2 * kReach);
  for (Index i = 0; i < length; ++i) blur.row(i).segment(i, bell.size()) = bell / bell.sum();
  return blur;
}

// Blurred, in a window. J is the structure tensor: the mean of g g' over the gradients g nearby.
struct Surroundings {
  Surroundings(const Picture& picture, const Window& window, const Matrix<double>& blur) {
    const Index height = picture[0].x.rows(), width = picture[0].x.cols();
    const Index rows = window.height + 2 * kReach, cols = window.width + 2 * kReach;
    xx = yy = xy = lost = Matrix<double>::Zero(rows, cols);
    for (const Channel& channel : picture) {
      const CompressedRows gaps = channel.gaps.positions();
      for (Index a = 0; a < rows; ++a) {
        const Index i = std::clamp<Index>(window.top + a - kReach, 0, height - 1);
        const std::int32_t* const end = gaps.indices + gaps.offsets[i + 1];
        const std::int32_t* gap =
            std::lower_bound(gaps.indices + gaps.offsets[i], end, window.left - kReach);
        for (Index b = 0; b < cols; ++b) {
          const Index j = std::clamp<Index>(window.left + b - kReach, 0, width - 1);
          const Pixel p = Pixel::at(i, j, height, width);
          const double g_x = p.g_x(channel.x), g_y = p.g_y(channel.x);
          xx(a, b) += g_x * g_x, yy(a, b) += g_y * g_y, xy(a, b) += g_x * g_y;
          if (gap == end) continue;
          gap += *gap < j;
          lost(a, b) += gap != end && *gap == j;
        }
      }
    }
    lost /= picture.size();
    const Matrix<double> down = blur.topLeftCorner(window.height, rows),
                         across = blur.topLeftCorner(window.width, cols).transpose();
    for (Matrix<double>* plane : {&xx, &yy, &xy, &lost})
      *plane = times<double>(times<double>(down, *plane), across);
  }

  Matrix<double> xx, yy, xy;  // J
  Matrix<double> lost;        // The share of gaps.
};

// F, for the rows of oriented(x) in all channels.
template <class Oriented>
Factor<double> row_patterns(const Picture& picture, const Oriented& oriented) {
  const Index steps = oriented(picture[0].x).rows() - 1, width = oriented(picture[0].x).cols();
  const Index count = std::min<Index>({tuning::kPatterns, steps, width});
  if (count == 0) return {width, 0};
  Plane G(picture.size() * steps, width);
  for (std::size_t c = 0; c < picture.size(); ++c) {
    const auto x = oriented(picture[c].x);
    G.eigen().middleRows(c * steps, steps) = x.bottomRows(steps) - x.topRows(steps);
  }
  Random random(0);  // The same at every step, so that the steps can come to rest.
  Factor<double> start(width, count);
  random.fill(start);
  LowRank<double> leading = truncate_from(DenseMap<double>(G), start, tuning::kPatternSweeps);
  const Eigen::ArrayXd s = leading.s;
  scale_columns(leading.V, SmallVector((s > 0).select(1 - s[count - 1] / s, 0).sqrt()));
  return std::move(leading.V);
}

}  // namespace

std::vector<Window> windows_near_gaps(const Picture& picture) {
  constexpr Index kSide = tuning::kWindowSide;
  const Index height = picture[0].x.rows(), width = picture[0].x.cols();
  std::vector<Window> windows;
  for (Index top = 0; top < height; top += kSide) {
    const Index bottom = std::min(top + kSide, height);
    std::vector<char> is_near(width / kSide + 1, false);
    for (const Channel& channel : picture) {
      const CompressedRows near = channel.near_gaps.positions();
      for (Index k = near.offsets[top]; k < near.offsets[bottom]; ++k)
        is_near[near.indices[k] / kSide] = true;
    }
    for (Index left = 0; left < width; left += kSide) {
      if (is_near[left / kSide])
        windows.push_back({top, left, bottom - top, std::min(kSide, width - left)});
    }
  }
  return windows;
}

double mean_squared_gradient(const Picture& picture) {
  const Index height = picture[0].x.rows(), width = picture[0].x.cols();
  const Blocks rows(height, 4 * width * picture.size(), 16);
  const double sum = rows.sum(0.0, [&](Index first, Index count, double& partial) {
    for (const Channel& channel : picture) {
      for (Index i = first; i < first + count; ++i) {
        double own = 0;
        for (Index j = 0; j < width; ++j) {
          const Pixel p = Pixel::at(i, j, height, width);
          own += std::pow(p.g_x(channel.x), 2) + std::pow(p.g_y(channel.x), 2);
        }
        partial += own;
      }
    }
  });
  return sum / height / width;
}

// K's coefficients are I - share (2 J - tr(J) I).
void steer(const Picture& picture, const std::vector<Window>& windows, double mean,
           const Steering& K) {
  const bool is_flat = mean < std::pow(epsilon<double>, 4);  // Its reciprocal might overflow.
  const Matrix<double> blur = blur_of(tuning::kWindowSide);
  parallel_for(windows.size(), [&](Index task) {
    const Window& window = windows[task];
    const Surroundings around(picture, window, blur);
    for (Index a = 0; a < window.height; ++a) {
      for (Index b = 0; b < window.width; ++b) {
        const Pixel p = Pixel::at(window.top + a, window.left + b, K.xx.rows(), K.xx.cols());
        const double xx = around.xx(a, b), yy = around.yy(a, b), xy = around.xy(a, b);
        const double trace = xx + yy;
        const double scatter = trace - std::sqrt((xx - yy) * (xx - yy) + 4 * xy * xy);
        const double doubt =
            mean + tuning::kDoubtOfEdge * trace + tuning::kDoubtOfScatter * scatter;
        const double caution = (1 - around.lost(a, b)) * doubt;
        const bool on_border = p.down - p.up < 2 || p.right - p.left < 2;
        const double share =
            on_border || is_flat
                ? 0
                : tuning::kSteering / (trace + tuning::kFaintEdge * mean + caution);
        const double tilt = share * (xx - yy);
        p.of(K.xx) = 1 - tilt, p.of(K.yy) = 1 + tilt, p.of(K.xy) = -4 * share * xy;
      }
    }
  });
}

LinePatterns patterns_of(const Picture& picture) {
  return {row_patterns(picture, [](const Plane& x) { return x.eigen(); }),
          row_patterns(picture, [](const Plane& x) { return x.eigen().transpose().eval(); })};
}

}  // namespace lrcore
