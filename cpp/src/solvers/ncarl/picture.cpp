#include "solvers/ncarl/picture.hpp"

#include <cmath>
#include <limits>

#include "runtime/checks.hpp"

namespace lrcore {
namespace {

constexpr double kGap = std::numeric_limits<double>::quiet_NaN();

Region gaps_of(const Plane& x) {
  return {x.rows(), x.cols(), [&](const Pixel& p) { return std::isnan(p.of(x)); }};
}

Region near_gaps_of(const Plane& x) {
  return {x.rows(), x.cols(),
          [&](const Pixel& p) { return std::isnan(p.d_xx(x) + p.d_yy(x) + p.d_xy(x)); }};
}

Plane halved(const Channel& channel) {
  const Plane seen = channel.x;
  channel.gaps.for_each([&](const Pixel& p, Index) { p.of(seen) = kGap; });
  Plane sums((seen.rows() + 1) / 2, (seen.cols() + 1) / 2), counts = sums;
  for (Index i = 0; i < seen.rows(); ++i) {
    for (Index j = 0; j < seen.cols(); ++j) {
      if (std::isnan(seen.row(i)[j])) continue;
      sums.row(i / 2)[j / 2] += seen.row(i)[j];
      counts.row(i / 2)[j / 2] += 1;
    }
  }
  sums.eigen().array() /= counts.eigen().array();  // 0 / 0 is a gap.
  return sums;
}

}  // namespace

Channel::Channel(Plane with_gaps)
    : x(std::move(with_gaps)), gaps(gaps_of(x)), near_gaps(near_gaps_of(x)) {
  const Index observed = x.rows() * x.cols() - gaps.size();
  require(observed > 0, "every channel needs an observation");
  auto values = x.eigen().array();
  const auto is_gap = values.isNaN();
  const double mean = is_gap.select(0, values).sum() / observed;
  values = is_gap.select(mean, values);
  low = values.minCoeff(), high = values.maxCoeff();
  squared_spread = (values - mean).square().sum() / observed;
}

Picture halved(const Picture& picture) {
  Picture half;
  for (const Channel& channel : picture) half.emplace_back(halved(channel));
  return half;
}

void fill_from_halved(const Picture& half, Picture& picture) {
  for (std::size_t c = 0; c < picture.size(); ++c) {
    const Plane& coarse = half[c].x;
    // A pixel lies a quarter of the way from its own coarse one to the next.
    picture[c].gaps.for_each([&](const Pixel& p, Index) {
      const auto along = [&](Index i) {
        return 0.75 * coarse.row(i)[p.j / 2] +
               0.25 * coarse.row(i)[(p.j % 2 ? p.right : p.left) / 2];
      };
      p.of(picture[c].x) = 0.75 * along(p.i / 2) + 0.25 * along((p.i % 2 ? p.down : p.up) / 2);
    });
  }
}

}  // namespace lrcore
