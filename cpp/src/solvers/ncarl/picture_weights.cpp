#include "solvers/ncarl/picture_weights.hpp"

#include "linalg/subspace.hpp"
#include "solvers/ncarl/tuning.hpp"

namespace lrcore {
namespace {

// Convolves each column with a Gaussian.
Plane blurred_down(const Plane& x) {
  const Index reach = std::lround(2.5 * tuning::kEdgeScale);
  const Eigen::ArrayXd offsets = Eigen::ArrayXd::LinSpaced(2 * reach + 1, -reach, reach);
  const Eigen::ArrayXd bell = (-(offsets / tuning::kEdgeScale).square() / 2).exp();
  const Eigen::ArrayXd taps = bell / bell.sum();
  Plane out(x.rows(), x.cols());
  Blocks(x.rows(), taps.size() * x.cols(), 16).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      for (Index k = -reach; k <= reach; ++k) {
        out.eigen().row(i) +=
            taps[k + reach] * x.eigen().row(std::clamp<Index>(i + k, 0, x.rows() - 1));
      }
    }
  });
  return out;
}

Plane transposed(const Plane& x) {
  Plane out(x.cols(), x.rows());
  out.eigen() = x.eigen().transpose();
  return out;
}

Plane blurred(const Plane& x) { return transposed(blurred_down(transposed(blurred_down(x)))); }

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

Steering steering_of(const Picture& picture) {
  const Index height = picture[0].x.rows(), width = picture[0].x.cols();
  const Region all(height, width, [](const Pixel&) { return true; });

  // The structure tensor J: the mean of g g' over the gradients g nearby.
  Plane xx(height, width), yy = xx, xy = xx, lost = xx;
  for (const Channel& channel : picture) {
    const Plane& x = channel.x;
    all.for_each([&](const Pixel& p, Index) {
      const double g_x = x.row(p.i)[p.right] - x.row(p.i)[p.left];
      const double g_y = x.row(p.down)[p.j] - x.row(p.up)[p.j];
      p.of(xx) += g_x * g_x, p.of(yy) += g_y * g_y, p.of(xy) += g_x * g_y;
    });
    channel.gaps.for_each([&](const Pixel& p, Index) { p.of(lost) += 1.0 / picture.size(); });
  }
  for (Plane* plane : {&xx, &yy, &xy, &lost}) *plane = blurred(*plane);

  // K's coefficients are I - share (2 J - tr(J) I), and take J's place.
  const double mean = xx.eigen().mean() + yy.eigen().mean();
  const bool is_flat = mean < std::pow(epsilon<double>, 4);  // Its reciprocal might overflow.
  all.for_each([&](const Pixel& p, Index) {
    const double trace = p.of(xx) + p.of(yy);
    const double scatter = trace - std::hypot(p.of(xx) - p.of(yy), 2 * p.of(xy));
    const double doubt = mean + tuning::kDoubtOfEdge * trace + tuning::kDoubtOfScatter * scatter;
    const double caution = (1 - p.of(lost)) * doubt;
    const bool on_border = p.down - p.up < 2 || p.right - p.left < 2;
    const double share = on_border || is_flat
                             ? 0
                             : tuning::kSteering / (trace + tuning::kFaintEdge * mean + caution);
    const double tilt = share * (p.of(xx) - p.of(yy));
    p.of(xx) = 1 - tilt, p.of(yy) = 1 + tilt, p.of(xy) *= -4 * share;
  });
  return {std::move(xx), std::move(yy), std::move(xy)};
}

LinePatterns patterns_of(const Picture& picture) {
  return {row_patterns(picture, [](const Plane& x) { return x.eigen(); }),
          row_patterns(picture, [](const Plane& x) { return x.eigen().transpose().eval(); })};
}

}  // namespace lrcore
