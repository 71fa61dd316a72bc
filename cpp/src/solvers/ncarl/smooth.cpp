// NCARL for pictures. Each step learns a quadratic penalty from the picture as it stands, and moves
// the gaps towards that penalty's least.
#include "solvers/ncarl/smooth.hpp"

#include <cmath>
#include <limits>

#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/ncarl/picture_penalty.hpp"

namespace lrcore {
namespace {

// The steps at one resolution. It borrows the picture.
class Repair {
 public:
  explicit Repair(Picture& picture)
      : picture_(picture),
        windows_(windows_near_gaps(picture)),
        planes_(picture[0].x.rows(), picture[0].x.cols()) {
    double gaps = 0;
    for (const Channel& channel : picture) gaps += channel.gaps.size();
    has_few_gaps_ = gaps < tuning::kFewGaps * picture.size() * picture[0].x.eigen().size();
  }

  // This share of a step, within the range of the observations. Returns the gaps' root mean
  // square change, over the observations' standard deviation.
  double relax(double share) {
    if (!patterns_ || !has_few_gaps_) {
      patterns_ = patterns_of(picture_);
      mean_edge_ = mean_squared_gradient(picture_);
    }
    steer(picture_, windows_, mean_edge_, planes_.K);
    double change = 0, spread = 0;
    for (Channel& channel : picture_) {
      if (channel.gaps.size() == 0 || channel.low == channel.high) continue;
      Buffer<double> move = PicturePenalty(channel, planes_, *patterns_).descend();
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

 private:
  Picture& picture_;
  const std::vector<Window> windows_;
  const PenaltyPlanes planes_;
  bool has_few_gaps_;
  std::optional<LinePatterns> patterns_;
  double mean_edge_ = 0;
};

// Steps cross a wide gap slowly, so it is filled first at half the resolution.
void start_from_halved(Picture& picture) {
  const auto is_whole = [](const Channel& channel) { return channel.gaps.size() == 0; };
  if (std::all_of(picture.begin(), picture.end(), is_whole)) return;
  Picture half = halved(picture);
  start_from_halved(half);
  Repair repair(half);
  for (int step = 0; step < tuning::kCoarseSteps; ++step) repair.relax(1);
  fill_from_halved(half, picture);
}

// In place of a residual, it reports the change of the gaps.
class SmoothNcarl final : public Method<double> {
 public:
  SmoothNcarl(Picture picture, double tolerance, bool factorises)
      : picture_(std::move(picture)),
        repair_(picture_),
        tolerance_(tolerance),
        factorises_(factorises) {
    start_from_halved(picture_);
  }

  void step() override {
    const double change = repair_.relax(std::min(1.0, tuning::kFullSteps / ++steps_));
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
    if (factorises_) return svd_of(std::move(X));
    return {std::move(X), SmallVector::Ones(width * channels), Factor<double>(0, width * channels)};
  }

 private:
  Picture picture_;
  Repair repair_;
  const double tolerance_;
  const bool factorises_;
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

template <class T>
Solution<T> solve(const Mask<T>& mask, Measurements<T> b, Index channels,
                  const Controls<T>& controls, bool factorises) {
  require_option(channels >= 1 && mask.cols() % channels == 0, "channels", channels,
                 "a divisor of the number of columns");
  const Problem<T> problem = pose(mask, b, 1);
  Driver<T> driver(controls, problem.exponent);
  const TiledPattern& pattern = mask.pattern();
  SmoothNcarl method(
      picture_of(pattern.by_row(), pattern.in_row_major_order(b), mask.cols() / channels, channels),
      controls.tolerance, factorises);
  Outcome<T> outcome = driver.run_to_rest(method);
  outcome.residual = 0;
  return driver.finish(std::move(outcome), 1);
}

}  // namespace

template <class T>
Solution<T> ncarl_smooth(const Mask<T>& mask, Measurements<T> b, Index channels,
                         const Controls<T>& controls) {
  return solve(mask, std::move(b), channels, controls, true);
}

template <class T>
Solution<T> repaired_picture(const Mask<T>& mask, Measurements<T> b, Index channels,
                             const Controls<T>& controls) {
  return solve(mask, std::move(b), channels, controls, false);
}

#define LRCORE_INSTANTIATE(T)                                                   \
  template Solution<T> repaired_picture(const Mask<T>&, Measurements<T>, Index, \
                                        const Controls<T>&);                    \
  template Solution<T> ncarl_smooth(const Mask<T>&, Measurements<T>, Index, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
