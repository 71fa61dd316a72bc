// Choosing a rank by the error on measurements that the fits have not seen.
#pragma once

#include <algorithm>
#include <limits>

#include "solvers/engine/defaults.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/rank/growth.hpp"
#include "solvers/rank/holding_out.hpp"
#include "solvers/rank/residual_floor.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {

inline constexpr char kStartHasSeenAll[] =
    "init needs a rank: it has seen the observations that would be held out to choose one";

template <class T>
struct RankChoice {
  Outcome<T> start;           // For the fit to all measurements, unless its status ends the solve.
  bool may_be_noise = false;  // It did not predict plainly better than zero.
};

// The end of a fit that may be noise. One that is exact stands: with few measurements, all may be
// fitted where nine tenths could not be.
template <class T>
Outcome<T> zero_unless_exact(Outcome<T> outcome, Driver<T>& driver) {
  if (outcome.status != Status::stationary) return outcome;
  return driver.adopt({pad(truncate(outcome.x, 0), 1), Status::stationary, 1});
}

template <class T>
class HeldOutRank {
 public:
  HeldOutRank(const Problem<T>& whole, Index max_rank, Driver<T>& driver)
      : whole_(whole),
        driver_(driver),
        random_(driver.controls().seed),
        split_(whole.A, whole.b, {tuning::kHeldOutGroup, random_}),
        training_(*split_.kept.A, split_.kept.b),
        max_rank_(std::min(max_rank, largest_determined_rank(*split_.kept.A))) {}

  // Whether there is anything to choose by.
  static bool is_possible(const Problem<T>& whole) {
    return whole.A.size() >= 2 * tuning::kHeldOutGroup && whole.norm > 0;
  }

  const Problem<T>& training() const { return training_; }

  // refit(driver, start, residual) fits training() at the rank of `start`, until it reaches that
  // residual or slows down.
  template <class Refit>
  RankChoice<T> choose(const Refit& refit) {
    const double exact = exact_residual(driver_.controls());
    const auto attempt = [&](LowRank<T> from) {
      Outcome<T> outcome = refit(driver_, std::move(from), exact);
      if (ends_the_solve(outcome.status)) end_ = outcome.status;
      const double error = held_out_error(outcome.x);
      return Candidate{std::move(outcome.x), error, outcome.residual <= exact};
    };
    Candidate best = shrink(grow(attempt), attempt);
    const bool may_be_noise = best.x.rank() == 0 || !beats_zero(best.x);

    const double residual = whole_.relative(whole_.squared_residual(best.x));
    return {{std::move(best.x), end_, residual}, may_be_noise};
  }

 private:
  struct Candidate {
    LowRank<T> x;
    double error;  // On what is held out.
    bool exact;    // On the rest.
  };

  // The rank may double at each attempt, until that fails once. It then goes up in small steps.
  template <class Attempt>
  Candidate grow(const Attempt& attempt) {
    const LowRank<T> zero = LowRank<T>::zero(whole_.A.height(), whole_.A.cols());
    Candidate best{zero, std::numeric_limits<double>::infinity(), false};
    const Index highest_leap = largest_determined_rank(training_.A, tuning::kLeapOversampling);
    Index rank = 0;
    int failures = 0;
    bool bold = true;
    const auto stride = [&](const Outcome<T>& now) -> Index {
      rank = now.x.rank();
      if (best.exact || failures == tuning::kGrowthFailures) return 0;
      const Index leap = std::min(std::max(rank, tuning::kBoldStride), highest_leap - rank);
      return std::max(bold ? leap : 0, 1 + rank / tuning::kCarefulStride);
    };
    const auto settle = [&](LowRank<T> wider) -> Outcome<T> {
      const bool leapt = bold && wider.rank() > rank + 1;
      Candidate next = attempt(std::move(wider));
      if (improves_on(next, best) || end_ == Status::stopped) {
        best = std::move(next);
        failures = 0;
      } else if (leapt) {
        bold = false;
      } else {
        ++failures;
        return {std::move(next.x), end_, 1};
      }
      return {best.x, end_, 1};
    };
    grow_by_stages(training_, {zero, Status::running, 1}, max_rank_, random_, stride, settle,
                   AtNoise::stop);
    return best;
  }

  // A fit that was cut short leaves room for spare components, which then seem to help. A small
  // loss is accepted only on the way to a rank that is beyond doubt: where the spectrum decays
  // through the noise, the fit to all measurements can bear more components, not fewer.
  template <class Attempt>
  Candidate shrink(Candidate best, const Attempt& attempt) {
    Candidate least = best;
    while (best.x.rank() > 0 && end_ == Status::running) {
      if (!best.exact && is_plain(best.x)) return best;
      if (best.x.rank() == 1) break;
      Candidate lower = attempt(truncate(best.x, best.x.rank() - 1));
      if (!(lower.error <= (1 + tuning::kShrinkLoss) * least.error || lower.exact ||
            end_ == Status::stopped))
        break;
      if (lower.error < least.error) least = lower;
      best = std::move(lower);
    }
    return best.exact || end_ != Status::running ? best : least;
  }

  // Whether the weakest component is far above the noise, and spread evenly.
  bool is_plain(const LowRank<T>& x) const {
    const double edge = noise_edge(training_.A, training_.squared_residual(x));
    return x.s[x.rank() - 1] * training_.A.gain() > tuning::kPlainComponent * edge &&
           !has_spiky_atom(x);
  }

  bool improves_on(const Candidate& next, const Candidate& best) const {
    if (next.error < (1 - tuning::kEvidentGain) * best.error) return true;
    return next.error < (1 - tuning::kGrowthGain) * best.error &&
           beats(next.x, best.x, tuning::kErrorsOfAGain);
  }

  bool beats_zero(const LowRank<T>& x) const {
    return beats(x, truncate(x, 0),
                 is_plain(truncate(x, 1)) ? tuning::kErrorsOfAGain : tuning::kErrorsOfAFaintFit);
  }

  // On what is held out, by so many standard errors. A few heavy weights would leave none of those
  // small, so they are evened out by the floor that the other fit leaves.
  bool beats(const LowRank<T>& x, const LowRank<T>& other, double errors) const {
    const Problem<T> held_out(*split_.held_out.A, split_.held_out.b);
    const auto* weighted = as_weighted(held_out.A);
    if (!weighted) return predicts_better(held_out.A, held_out.b, x, other, errors);
    const Subset<T> even = weighted->with_floor(held_out.b, floor_at(held_out, other));
    return predicts_better(*even.A, even.b, x, other, errors);
  }

  double held_out_error(const LowRank<T>& x) const {
    return std::sqrt(Problem<T>(*split_.held_out.A, split_.held_out.b).squared_residual(x));
  }

  const Problem<T>& whole_;
  Driver<T>& driver_;
  Random random_;
  const Split<T> split_;
  const Problem<T> training_;
  const Index max_rank_;
  Status end_ = Status::running;
};

}  // namespace lrcore
