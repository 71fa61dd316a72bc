// NCARL for pictures. Each step learns a quadratic penalty from the picture as it stands, and moves
// the gaps towards that penalty's least.
#include <cmath>
#include <limits>

#include "lrcore/ncarl.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/ncarl/picture_penalty.hpp"

namespace lrcore {
namespace {

// This share of a step, within the range of the observations. Returns the gaps' root mean
// square change, over the observations' standard deviation.
double relax(Picture& picture, double share) {
  const Steering steering = steering_of(picture);
  const LinePatterns patterns = patterns_of(picture);
  double change = 0, spread = 0;
  for (Channel& channel : picture) {
    if (channel.gaps.size() == 0 || channel.low == channel.high) continue;
    Buffer<double> move = PicturePenalty(channel, steering, patterns).descend();
    channel.gaps.for_each([&](const Pixel& p, Index k) {
      const double old = p.of(channel.x);
      p.of(channel.x) = std::clamp(old + share * move[k], channel.low, channel.high);
      move[k] = p.of(channel.x) - old;
    });
    change += dot(move, move);
    spread += channel.gaps.size() * channel.squared_spread;
  }
  return spread > 0 ? std::sqrt(change / spread) : 0;
}

// Steps cross a wide gap slowly, so it is filled first at half the resolution.
void start_from_halved(Picture& picture) {
  const auto is_whole = [](const Channel& channel) { return channel.gaps.size() == 0; };
  if (std::all_of(picture.begin(), picture.end(), is_whole)) return;
  Picture half = halved(picture);
  start_from_halved(half);
  for (int step = 0; step < tuning::kCoarseSteps; ++step) relax(half, 1);
  fill_from_halved(half, picture);
}

// In place of a residual, it reports the change of the gaps.
class SmoothNcarl final : public Method<double> {
 public:
  SmoothNcarl(Picture picture, double tolerance)
      : picture_(std::move(picture)), tolerance_(tolerance) {
    start_from_halved(picture_);
  }

  void step() override {
    const double change = relax(picture_, std::min(1.0, tuning::kFullSteps / ++steps_));
    progress_ = {change, change < tolerance_};
  }

  Progress progress() const override { return progress_; }
  bool latest_is_best() const override { return true; }

  LowRank<double> iterate() const override {
    const Index channels = picture_.size(), width = picture_[0].x.cols();
    Factor<double> X(picture_[0].x.rows(), width * channels);
    for (Index c = 0; c < channels; ++c) {
      X.eigen()(Eigen::indexing::all, Eigen::seqN(c, width, channels)) = picture_[c].x.eigen();
    }
    return svd_of(std::move(X));
  }

 private:
  Picture picture_;
  const double tolerance_;
  Index steps_ = 0;
  Progress progress_{1};
};

template <class T>
Picture picture_of(const Adjacency& rows, const Buffer<T>& values, Index width, Index channels) {
  std::vector<Plane> planes(channels, Plane(rows.lines(), width));
  for (Plane& plane : planes) plane.eigen().setConstant(std::numeric_limits<double>::quiet_NaN());
  for (Index i = 0; i < rows.lines(); ++i) {
    for (Index k = rows.offsets[i]; k < rows.offsets[i + 1]; ++k) {
      planes[rows.indices[k] % channels].row(i)[rows.indices[k] / channels] = values[k];
    }
  }
  return {std::make_move_iterator(planes.begin()), std::make_move_iterator(planes.end())};
}

}  // namespace

template <class T>
Solution<T> ncarl_smooth(const Mask<T>& mask, Measurements<T> b, Index channels,
                         const Controls<T>& controls) {
  require_option(channels >= 1 && mask.cols() % channels == 0, "channels", channels,
                 "a divisor of the number of columns");
  const Problem<T> problem = pose(mask, b, 1);
  Driver<T> driver(controls, problem.exponent);
  const TiledPattern& pattern = mask.pattern();
  SmoothNcarl method(
      picture_of(pattern.by_row(), pattern.in_row_major_order(b), mask.cols() / channels, channels),
      controls.tolerance);
  Outcome<T> outcome = driver.run_to_rest(method);
  outcome.residual = 0;
  return driver.finish(std::move(outcome), 1);
}

#define LRCORE_INSTANTIATE(T) \
  template Solution<T> ncarl_smooth(const Mask<T>&, Measurements<T>, Index, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
