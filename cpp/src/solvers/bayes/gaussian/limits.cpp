#include "solvers/bayes/gaussian/limits.hpp"

#include "solvers/bayes/gaussian/lines.hpp"
#include "solvers/bayes/gaussian/tuning.hpp"
#include "solvers/bayes/held_out.hpp"

namespace lrcore {
namespace {

constexpr double kFarthest = 30;  // In deviations. Beyond it, a Gaussian's tail would underflow.

double tail(double x) { return std::erfc(x / std::sqrt(2.0)) / 2; }
double density(double x) { return std::exp(-x * x / 2) / std::sqrt(8 * std::atan(1.0)); }

}  // namespace

// The deviation takes the sign that puts the limits above the centre, where the tail is accurate.
Truncated::Truncated(const GapRows& rows, Index at, double now, double doubt) : at_(at) {
  const double trust = rows.trusts[at],
               precision = std::max(1 / doubt - trust, tuning::kLeastNoise / doubt);
  const double low = rows.lows[at], high = rows.highs[at];
  centre_ = (now / doubt - trust * rows.targets[at]) / precision;
  deviation_ = std::copysign(1 / std::sqrt(precision), low + high - 2 * centre_);
  const double nearer = deviation_ > 0 ? low : high, further = deviation_ > 0 ? high : low;
  if ((nearer - centre_) / deviation_ > kFarthest) centre_ = nearer - kFarthest * deviation_;
  low_ = std::max((nearer - centre_) / deviation_, -2 * kFarthest);
  high_ = std::clamp((further - centre_) / deviation_, low_ + tuning::kNegligible, 2 * kFarthest);

  const double mass = tail(low_) - tail(high_), shift = (density(low_) - density(high_)) / mass;
  const double share = 1 + (low_ * density(low_) - high_ * density(high_)) / mass - shift * shift;
  mean = std::clamp(centre_ + deviation_ * shift, low, high);
  variance = std::clamp(share, tuning::kLeastNoise, 1.0) / precision;
}

// All of a row's measurements move at once, so each goes only part of the way.
void Truncated::update(GapRows& rows) const {
  const double precision = 1 / (deviation_ * deviation_), step = tuning::kLimitStep;
  float &trust = rows.trusts[at_], &target = rows.targets[at_];
  const double pull = (1 - step) * trust * target + step * (mean / variance - centre_ * precision);
  trust = static_cast<float>((1 - step) * trust + step * std::max(1 / variance - precision, 0.0));
  target = trust > tuning::kLeastVariance ? static_cast<float>(pull / trust) : 0;
}

double Truncated::quantile(double score) const {
  const double share = tail(deviation_ > 0 ? score : -score),
               beyond = share * tail(low_) + (1 - share) * tail(high_);
  const double x = beyond < 0.5 ? gaussian_beyond(2 * beyond) : -gaussian_beyond(2 - 2 * beyond);
  return centre_ + deviation_ * std::clamp(x, low_, high_);
}

void meet_limits(GapRows& rows, const Gaussian& gaussian) {
  for (int round = 0; round < tuning::kLimitRounds && !rows.lows.empty(); ++round) {
    for_each_block(rows, up_to(rows.size()), [&](GapBlock& block, const std::vector<Index>& some) {
      block.condition(some, gaussian, GapBlock::variances);
      for_each_free(rows, some, [&](Index k, Index at, Index j) {
        if (!Truncated::applies(rows, at)) return;
        Truncated(rows, at, gaussian.mean[j] + block.deviation(k, j), block.variance(k, j))
            .update(rows);
      });
    });
  }
}

}  // namespace lrcore
