// LRMC's iteration: steps along LrmcDirection, under a threshold that falls with the error.
//
//     threshold_0 = 8 Q(Y),    threshold_k = min(threshold_(k-1), max(2 d, 2 Q(E)))
//
// Q is the lower quartile of magnitudes, so 2 Q(E) stops the fall at the noise. d is the last
// step's estimate of the worst line's error: a threshold below that would leave the line behind.
#pragma once

#include <numeric>

#include "lrcore/lrmc.hpp"
#include "solvers/robust/lrmc_direction.hpp"
#include "solvers/robust/run.hpp"
#include "solvers/robust/start.hpp"

namespace lrcore {

// Typical values are near 1.
template <class T>
double above_rounding(double threshold) {
  return std::max(threshold, epsilon<T> / 16);
}

// Each line's sum of weights.
template <class T>
LineValues<T> support_of(const RobustData<T>& data, const LowRank<T>& x, double threshold) {
  const LineValues<T> ones{Buffer<T>(data.height().here, 1), Buffer<T>(data.cols(), 1)};
  FactorPair<T> descent;
  LineValues<T> sums;
  data.sweep(balance(x), threshold, ones, descent, sums);
  return sums;
}

template <class T>
class Lrmc final : public RobustMethod<T> {
 public:
  // The schedule takes effect once the rank is reached.
  Lrmc(const RobustData<T>& data, FactorPair<T> start, Index rank, std::vector<Layer> schedule,
       Random& random)
      : data_(data), rank_(rank), schedule_(std::move(schedule)), random_(random) {
    x_ = FactorPair<T>::zeros(data.height(), data.cols(), 0);
    threshold_ = ceiling_ = first_threshold(x_);
    squared_norm_ = data.clipped_squares(x_, ceiling_);

    const bool start_helps = first_threshold(start) < ceiling_;
    if (start_helps) x_ = std::move(start);
    if (start_helps || !grow(squared_norm_, true)) begin_stage(first_threshold(x_));
  }

  Progress progress() const override { return progress_; }

  void step() override {
    const Index layers = active_layers(), rank = x_.rank();
    const bool learned = steps_ < layers;
    const Index place = learned ? steps_ : steps_ - layers;
    direction_.advance(
        x_, (learned ? schedule_[place].step : damping_) * default_step(data_, rank, place));
    ++steps_;

    // The tail gets two steps to undo a learned threshold that fell too far.
    const double previous = threshold_, quartile = data_.lower_quartile(x_);
    const double cap = layers > 0 && steps_ < layers + 2 ? ceiling_ : previous;
    threshold_ = above_rounding<T>(
        steps_ < layers ? schedule_[steps_].threshold * direction_.worst_error()
                        : std::min(cap, 2 * std::max(direction_.worst_error(), quartile)));

    // A short step should overshoot nothing. On a mask with structure it may, and progress ends.
    const bool was_short = !learned && place % 2 == 0;
    const bool suspect = was_short && threshold_ > 0.7 * threshold_after_short_step_;
    if (was_short) threshold_after_short_step_ = threshold_;
    if (suspect) std::swap(previous_direction_, direction_.D);
    if (!evaluate(suspect ? &previous_direction_ : nullptr)) return;
    if (direction_.slope_left < -0.25) damping_ *= 0.75;
    if (direction_.slope_left > 0.25) damping_ = std::min(1.0, 1.03 * damping_);

    // The step is then a thousandth of the residual, far less than the error that noise causes.
    const bool flat = direction_.decrease <= 1e-6 * direction_.squares;
    const double next = 2 * std::max(direction_.worst_error(), quartile);
    progress_.stationary = flat && steps_ > layers && next > 0.9 * previous;
  }

  // Runs stages until the rank is reached, or until the solve ends below it. Returns whether
  // the solve goes on, and leaves in `best` the outcome so far.
  //
  // A weak term that starts from the noise of the strong ones ends up fitting one line's outliers.
  // So a term is added only when it shows in the residual, or when nothing else is left to try.
  bool reach_rank(Driver<T>& driver, std::optional<Outcome<T>>& best) {
    const double target = std::max(driver.controls().tolerance, epsilon<T>);
    for (Index patience = 2; x_.rank() < rank_;) {
      const Outcome<T>& outcome = keep_better(best, driver.run(*this, target, {patience, 0.4}));
      if (ends_the_solve(outcome.status) || outcome.status == Status::diverged) return false;
      const bool exact = outcome.status == Status::tolerance;
      const bool insist = !exact && (outcome.status == Status::stationary || patience > 16);
      if (grow(direction_.squares, insist)) {
        patience = 2;
      } else if (exact && outcome.residual <= driver.controls().tolerance) {
        return false;
      } else if (exact || insist) {
        break;
      } else {
        patience *= 2;
      }
    }
    return true;
  }

  double threshold() const override { return threshold_; }

  double support(const LowRank<T>& x, double threshold) const override {
    const Buffer<T> sums = support_of(data_, x, threshold).left;
    return total(data_.height(), std::accumulate(sums.begin(), sums.end(), 0.0));
  }

  const FactorPair<T>& factors() const { return x_; }
  Index clear_terms() const { return clear_terms_; }  // Those that stood clear of the noise.

 private:
  using RobustMethod<T>::x_;

  double first_threshold(const FactorPair<T>& x) const {
    return above_rounding<T>(8 * data_.lower_quartile(x));
  }

  Index active_layers() const { return x_.rank() == rank_ ? schedule_.size() : 0; }

  // How many leading columns of U are neither near the span of L nor held by a single row. Those
  // that are show only that the present terms have not converged.
  static Index count_new(const Factor<T>& U, const Factor<T>& L, const Small<T>& inverse_gram) {
    const Small<T> overlap = inner(L, U), coefficients = times<double>(inverse_gram, overlap);
    for (Index k = 0; k < U.cols(); ++k) {
      const bool in_span = overlap.col(k).dot(coefficients.col(k)) > 0.5;
      if (in_span || (U.height().all > 16 && largest_magnitude(U.columns(k, 1)) > 0.7)) return k;
    }
    return U.cols();
  }

  // Adds the terms of C that stand clear of what random entries with |C|^2 = squares would give.
  // Failing any, it adds all that the rank allows if it must. Returns whether it added some.
  bool grow(double squares, bool insist) {
    const LowRank<T> terms =
        leading_terms(*data_.clipped(x_, threshold_), rank_ - x_.rank(), random_);
    const double noise = std::sqrt(squares / data_.rows()) + std::sqrt(squares / data_.cols());
    Index count = count_above(terms.s, 1.25 * noise);
    if (x_.rank() > 0) {
      count = std::min({count, count_new(terms.U, x_.left, direction_.left.inverse),
                        count_new(terms.V, x_.right, direction_.right.inverse)});
    }
    if (count > 0 && clear_terms_ == x_.rank()) clear_terms_ += count;
    if (count == 0 && insist) count = terms.rank();
    if (count == 0) return false;

    const double threshold = std::min(ceiling_, first_threshold(x_));
    append(x_, truncate(terms, count), data_.size() / data_.rows() / data_.cols());
    begin_stage(threshold);
    return true;
  }

  void begin_stage(double threshold) {
    steps_ = 0;
    threshold_after_short_step_ = std::numeric_limits<double>::infinity();
    threshold_ =
        active_layers() ? above_rounding<T>(schedule_[0].threshold * threshold) : threshold;
    evaluate();
  }

  bool evaluate(const FactorPair<T>* previous_direction = nullptr) {
    if (!direction_.find(data_, x_, threshold_, previous_direction)) {
      progress_ = {std::numeric_limits<double>::infinity()};
      return false;
    }
    // A learned threshold has no floor. One below the residuals must not pass for a close fit.
    const double quartile = steps_ < active_layers() ? data_.lower_quartile(x_) : 0;
    const double squares = std::max(direction_.squares, 0.75 * data_.size() * quartile * quartile);
    progress_ = {squared_norm_ > 0 ? std::sqrt(squares / squared_norm_) : 0};
    return true;
  }

  const RobustData<T>& data_;
  const Index rank_;
  const std::vector<Layer> schedule_;
  Random& random_;
  double ceiling_;       // threshold_0
  double squared_norm_;  // Of Y clipped to that.
  double threshold_, threshold_after_short_step_;
  Index clear_terms_ = 0;
  Index steps_ = 0;  // Since the rank last grew.
  double damping_ = 1;
  LrmcDirection<T> direction_;
  FactorPair<T> previous_direction_;
  Progress progress_{};
};

}  // namespace lrcore
