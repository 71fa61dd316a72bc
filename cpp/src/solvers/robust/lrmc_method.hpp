// LRMC's iteration: steps along LrmcDirection, under a threshold that falls with the error.
//
// Under Huber's loss every outlier pulls as hard as the threshold, so the error falls no faster
// than that. Where the inliers far outnumber the unknowns, it first sprints: whole steps on
// Cauchy's loss, under which distant outliers do not pull, for as long as the threshold keeps
// falling. A schedule's layers come before that.
#pragma once

#include <numeric>

#include "solvers/robust/lrmc_direction.hpp"
#include "solvers/robust/lrmc_pace.hpp"
#include "solvers/robust/lrmc_terms.hpp"
#include "solvers/robust/noise.hpp"
#include "solvers/robust/run.hpp"

namespace lrcore {

template <class T>
class Lrmc final : public RobustMethod<T> {
 public:
  // The schedule takes effect once the rank is reached. No step may follow one that brings the
  // residual to the tolerance.
  Lrmc(const RobustData<T>& data, FactorPair<T> start, Index rank, std::vector<Layer> schedule,
       Random& random, double tolerance = 0)
      : data_(data),
        rank_(rank),
        schedule_(std::move(schedule)),
        random_(random),
        tolerance_(tolerance),
        pace_(first_threshold(zero())),
        squared_norm_(data.clipped_squares(zero(), pace_.ceiling())) {
    const bool start_helps = first_threshold(start) < pace_.ceiling();
    x_ = start_helps ? std::move(start) : zero();
    if (start_helps || !grow(true)) begin_stage(first_threshold(x_));
  }

  void step() override {
    if (sprints_ && !pace_.is_learned()) return sprint();
    direction_.advance(x_, pace_.multiple() * default_step(data_, x_.rank(), pace_.place()));
    const double quartile = unfitted_quartile(data_, x_);
    const bool check_overshoot = pace_.count_step(direction_.worst_error(), quartile);

    if (check_overshoot) std::swap(previous_direction_, direction_.D);
    if (!evaluate(check_overshoot ? &previous_direction_ : nullptr)) return;
    pace_.damp(direction_.slope_left);
    progress_.stationary = direction_.decrease <= tuning::kRobustDecrease * direction_.squares &&
                           pace_.has_settled(direction_.worst_error(), quartile);
  }

  // Adds the terms that show in C. Failing any, it adds all that the rank allows if it must.
  // Returns whether it added some.
  bool grow(bool insist) {
    const LowRank<T> terms =
        leading_terms(*data_.clipped(x_, threshold()), rank_ - x_.rank(), random_);
    const double squares = x_.rank() == 0 ? squared_norm_ : direction_.squares;
    Index count = count_clear_terms(terms, squares, x_, direction_);
    if (clear_terms_ == x_.rank()) clear_terms_ += count;
    if (count == 0 && insist) count = terms.rank();
    if (count == 0) return false;

    const double threshold = std::min(pace_.ceiling(), first_threshold(x_));
    append(x_, truncate(terms, count), measured_share(data_));
    begin_stage(threshold);
    return true;
  }

  Progress progress() const override { return progress_; }
  double threshold() const override { return pace_.threshold(); }

  double support(const LowRank<T>& x, double threshold) const override {
    const Buffer<Real<T>> sums = data_.support(balance(x), threshold).left;
    return total(data_.height(), std::accumulate(sums.begin(), sums.end(), 0.0));
  }

  const FactorPair<T>& factors() const { return x_; }
  bool has_full_rank() const { return x_.rank() >= rank_; }
  Index clear_terms() const { return clear_terms_; }  // Those that stood clear of the noise.

 private:
  using RobustMethod<T>::x_;

  FactorPair<T> zero() const { return FactorPair<T>::zeros(data_.height(), data_.cols(), 0); }

  double first_threshold(const FactorPair<T>& x) const {
    return above_rounding<T>(tuning::kFirstThreshold * data_.lower_quartile(x));
  }

  void begin_stage(double threshold) {
    pace_.begin_stage(threshold, has_full_rank() ? schedule_ : std::vector<Layer>());
    sprints_ = evaluate() && has_full_rank() && suits_sprinting();
  }

  bool suits_sprinting() const {
    const double inliers = tuning::kSprintInliers * data_.size(), needed = unknowns(data_, rank_);
    const double lost = 1 - tuning::kSprintInliers * measured_share(data_);
    return needed * lost < std::pow(tuning::kSprintSpread, 2) * (inliers - needed) &&
           data_.size() >= tuning::kFewestToSprint;
  }

  void sprint() {
    const double error = direction_.worst_error(), before = threshold();
    direction_.advance(x_, 1);
    const double quartile = unfitted_quartile(data_, x_);
    pace_.sprint(error, quartile);
    // Huber's residual would fall with the threshold, since it counts that for each outlier.
    const double expected = progress_.residual * threshold() / before;
    if (expected <= tolerance_) {
      progress_ = {std::sqrt(data_.clipped_squares(x_, threshold()) / squared_norm_)};
      if (progress_.residual <= tolerance_) return;  // The last iterate needs no direction.
    }
    sprints_ = pace_.would_fall_fast(0, quartile) &&
               direction_.find(data_, x_, threshold(), nullptr, true) &&
               pace_.would_fall_fast(direction_.worst_error(), quartile);
    if (!sprints_) return static_cast<void>(evaluate());
    progress_ = {std::max(expected, std::sqrt(direction_.squares / squared_norm_))};
  }

  bool evaluate(const FactorPair<T>* previous_direction = nullptr) {
    if (!direction_.find(data_, x_, threshold(), previous_direction)) {
      progress_ = {std::numeric_limits<double>::infinity()};
      return false;
    }
    // A learned threshold has no floor. One below the residuals must not pass for a close fit:
    // three quarters of them exceed their lower quartile.
    const double quartile = pace_.is_learned() ? data_.lower_quartile(x_) : 0;
    const double squares = std::max(direction_.squares, 0.75 * data_.size() * quartile * quartile);
    progress_ = {squared_norm_ > 0 ? std::sqrt(squares / squared_norm_) : 0};
    return true;
  }

  const RobustData<T>& data_;
  const Index rank_;
  const std::vector<Layer> schedule_;
  Random& random_;
  const double tolerance_;
  LrmcPace<T> pace_;
  const double squared_norm_;  // Of Y, clipped to the first threshold.
  Index clear_terms_ = 0;
  bool sprints_ = false;
  LrmcDirection<T> direction_;
  FactorPair<T> previous_direction_;
  Progress progress_{};
};

}  // namespace lrcore
