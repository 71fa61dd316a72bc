// LRMC's thresholds and step lengths: those of a learned schedule, and then by default
//
//     threshold_k = min(threshold_(k-1), 2 max(d, Q(E))).
//
// Q is the lower quartile of magnitudes, which stops the fall at the noise. d is the last step's
// estimate of the worst line's error.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "lrcore/lrmc.hpp"
#include "runtime/checks.hpp"
#include "solvers/robust/tuning.hpp"

namespace lrcore {

template <class T>
double above_rounding(double threshold) {
  return std::max(threshold, tuning::kLeastThreshold * epsilon<T>);
}

inline void check_schedule(const std::vector<Layer>& schedule) {
  for (const Layer& layer : schedule) {
    require_positive("a layer's threshold", layer.threshold);
    require_positive("a layer's step", layer.step);
  }
}

template <class T>
class LrmcPace {
 public:
  // No threshold of the default's exceeds the ceiling.
  explicit LrmcPace(double ceiling) : ceiling_(ceiling), threshold_(ceiling) {}

  void begin_stage(double threshold, std::vector<Layer> schedule) {
    schedule_ = std::move(schedule);
    steps_ = 0;
    after_short_step_ = HUGE_VAL;
    threshold_ = is_learned() ? above_rounding<T>(schedule_[0].threshold * threshold) : threshold;
  }

  double ceiling() const { return ceiling_; }
  double threshold() const { return threshold_; }
  bool is_learned() const { return steps_ < layers(); }

  // The next step: its number within the schedule or after it, and its multiple of the default.
  Index place() const { return is_learned() ? steps_ : steps_ - layers(); }
  double multiple() const { return is_learned() ? schedule_[steps_].step : damping_; }

  // Sets the threshold after a step. Returns whether that step should be checked for overshoot: a
  // short one should have none, but on a mask with structure it may, and progress then ends.
  bool count_step(double worst_error, double quartile) {
    const bool was_short = !is_learned() && place() % 2 == 0;
    ++steps_;
    previous_ = threshold_;
    const bool may_rise = layers() > 0 && steps_ < layers() + tuning::kRecoverySteps;
    threshold_ = above_rounding<T>(
        is_learned() ? schedule_[steps_].threshold * worst_error
                     : std::min(may_rise ? ceiling_ : previous_, wanted(worst_error, quartile)));
    if (!was_short) return false;
    return threshold_ > tuning::kSlowThreshold * std::exchange(after_short_step_, threshold_);
  }

  // Lowers the threshold after a step of the sprint.
  void sprint(double worst_error, double quartile) {
    const double lowest = tuning::kSteepestFall * threshold_;
    threshold_ = above_rounding<T>(std::clamp(wanted(worst_error, quartile), lowest, threshold_));
  }
  bool would_fall_fast(double worst_error, double quartile) const {
    return wanted(worst_error, quartile) < tuning::kSprintFall * threshold_;
  }

  void damp(double slope_left) {
    if (slope_left < -tuning::kSlopeLeft) damping_ *= tuning::kShorten;
    if (slope_left > tuning::kSlopeLeft) damping_ = std::min(1.0, tuning::kLengthen * damping_);
  }

  bool has_settled(double worst_error, double quartile) const {
    return steps_ > layers() &&
           wanted(worst_error, quartile) > tuning::kSettledThreshold * previous_;
  }

 private:
  Index layers() const { return schedule_.size(); }
  static double wanted(double worst_error, double quartile) {
    return tuning::kThresholdMargin * std::max(worst_error, quartile);
  }

  const double ceiling_;
  std::vector<Layer> schedule_;
  Index steps_ = 0;  // In this stage.
  double threshold_, previous_ = 0, after_short_step_ = HUGE_VAL;
  double damping_ = 1;
};

}  // namespace lrcore
