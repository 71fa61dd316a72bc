// Choosing a rank by the error on measurements that the fits have not seen.
#pragma once

#include <algorithm>
#include <limits>

#include "solvers/engine/driver.hpp"
#include "solvers/rank/growth.hpp"
#include "solvers/rank/holding_out.hpp"

namespace lrcore {

inline constexpr char kStartHasSeenAll[] =
    "init needs a rank: it has seen the observations that would be held out to choose one";

template <class T>
class HeldOutRank {
 public:
  HeldOutRank(const Problem<T>& whole, Index max_rank, Driver<T>& driver)
      : whole_(whole),
        driver_(driver),
        random_(driver.controls().seed),
        split_(whole.A, whole.b, kGroup, random_),
        training_(*split_.kept.A, split_.kept.b),
        max_rank_(std::min(max_rank, determined_rank(*split_.kept.A))) {}

  // Whether there is anything to choose from, and to choose by.
  static bool is_possible(const Problem<T>& whole, Index max_rank) {
    return max_rank > 1 && whole.A.size() >= 2 * kGroup && whole.norm > 0;
  }

  const Problem<T>& training() const { return training_; }

  // refit(driver, start, residual) fits training() at the rank of `start`, until it reaches that
  // residual or slows down. Unless the status ends the solve, the result is a start for the fit to
  // all measurements.
  template <class Refit>
  Outcome<T> choose(const Refit& refit) {
    const double exact = std::max(driver_.controls().tolerance, 16 * epsilon<T>);
    const auto attempt = [&](LowRank<T> from) {
      Outcome<T> outcome = refit(driver_, std::move(from), exact);
      if (ends_the_solve(outcome.status)) end_ = outcome.status;
      const double error = held_out_error(outcome.x);
      return Candidate{std::move(outcome.x), error, outcome.residual <= exact};
    };
    Candidate best = shrink(grow(attempt), attempt);

    Measurements<T> e;
    const double residual = whole_.relative(whole_.A.residual(whole_.b, balance(best.x), e));
    return {std::move(best.x), end_, residual};
  }

 private:
  static constexpr Index kGroup = 10;
  static constexpr int kFailures = 3;
  // A higher rank must lower the error by the first share. A lower one may raise it by the second.
  static constexpr double kGain = 1e-3, kLoss = 1e-2;

  struct Candidate {
    LowRank<T> x;
    double error;  // On what is held out.
    bool exact;    // On the rest.
  };

  // The rank may double at each attempt, until that fails once. It then goes up in small steps.
  template <class Attempt>
  Candidate grow(const Attempt& attempt) {
    LowRank<T> x = LowRank<T>::zero(whole_.A.height(), whole_.A.cols());
    Candidate best{x, std::numeric_limits<double>::infinity(), false};
    bool bold = true;
    for (int failures = 0; failures < kFailures && end_ == Status::running;) {
      const Index rank = x.rank(), stride = bold ? std::max<Index>(rank, 1) : 1 + rank / 16;
      if (rank >= max_rank_) break;
      x = grown(training_, x, std::min(stride, max_rank_ - rank), random_);
      if (x.rank() == rank) break;
      const bool leapt = bold && x.rank() > rank + 1;
      Candidate next = attempt(std::move(x));
      x = next.x;
      if (next.error < (1 - kGain) * best.error || end_ == Status::stopped) {
        best = std::move(next);
        failures = 0;
        if (best.exact) break;
      } else if (leapt) {
        bold = false;
        x = best.x;
      } else {
        ++failures;
      }
    }
    return best;
  }

  // A fit that was cut short leaves room for spare components, which then seem to help.
  template <class Attempt>
  Candidate shrink(Candidate best, const Attempt& attempt) {
    double least = best.error;
    while (best.x.rank() > 1 && end_ == Status::running) {
      Candidate lower = attempt(truncate(best.x, best.x.rank() - 1));
      if (!(lower.error <= (1 + kLoss) * least || lower.exact || end_ == Status::stopped)) break;
      least = std::min(least, lower.error);
      best = std::move(lower);
    }
    return best;
  }

  double held_out_error(const LowRank<T>& x) const {
    Measurements<T> e;
    return std::sqrt(split_.held_out.A->residual(split_.held_out.b, balance(x), e));
  }

  static Index determined_rank(const Operator<T>& A) {
    Index rank = 1;
    const Index m = A.rows(), n = A.cols();
    while (rank < std::min(m, n) && (rank + 1) * (m + n - rank - 1) <= A.size()) ++rank;
    return rank;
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
