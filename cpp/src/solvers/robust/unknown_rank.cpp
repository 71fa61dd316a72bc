// Which terms a robust fit keeps.
//
// Terms join in groups while they stand above the noise. On real data that is not enough: a van
// that crosses a video, or a cloud over a field, is of low rank too. Such a group gives itself
// away, since it changes the fit mostly where the residuals were outliers, and leaves the noise
// elsewhere as it was. Weak terms of the truth may do the first, but they lower the noise.
#include "solvers/robust/unknown_rank.hpp"

#include <utility>

#include "operators/robust/sampled_fit.hpp"
#include "solvers/rank/retry.hpp"
#include "solvers/robust/reweighted.hpp"

namespace lrcore {
namespace {

template <class T>
class RankSearch {
 public:
  RankSearch(const RobustData<T>& data, Reweighted<T>& method, Driver<T>& driver, Random& random)
      : data_(data), method_(method), driver_(driver), random_(random) {}

  // Leaves the method at the fit that it returns.
  Outcome<T> run() {
    if (method_.rank() == 0 && !add_terms()) return {method_.iterate(), Status::tolerance, 0};
    while (true) {
      const Status status = grow();
      if (ends_the_solve(status) || status == Status::diverged) {
        return {method_.iterate(), status, method_.progress().residual};
      }
      const double noise = method_.noise();
      Outcome<T> outcome = settle();
      if (outcome.status != Status::stationary) return outcome;
      if (at_limit_) outcome.status = Status::rank_limit;
      // Terms that the noise hid may show, if it has fallen since they were sought.
      if (at_limit_ || met_outliers_ || method_.noise() > tuning::kSettledNoise * noise)
        return outcome;
    }
  }

  // Adds whatever terms show, with no doubt of any.
  void take_all_terms() {
    for (Index rank = -1; method_.rank() > rank;) {
      rank = method_.rank();
      if (!add_terms() || pause() != Status::stationary) return;
    }
  }

  bool met_outliers() const { return met_outliers_; }

 private:
  struct Stage {
    Index rank;
    double noise;
  };
  static Stage stage_of(const Reweighted<T>& method) { return {method.rank(), method.noise()}; }

  // Adds groups of terms until there are no more, or one fits outliers and is taken back.
  Status grow() {
    Status status = pause();
    const Stage first = stage_of(method_);
    while (status == Status::stationary || status == Status::stalled) {
      Reweighted<T> before = method_;
      if (!add_terms()) break;
      status = pause();
      if (status == Status::tolerance || method_.rank() <= before.rank()) break;
      if (fits_outliers(before, first)) {
        met_outliers_ = true;
        method_ = std::move(before);
        break;
      }
    }
    return status;
  }

  // What follows a group in doubt must lower the noise too, since that group may have taken the
  // largest of the outliers that this one fits.
  bool fits_outliers(const Reweighted<T>& before, Stage first) {
    const double excess = SampledFit<T>(data_, before.factors())
                              .excess_change_beyond(tuning::kOutlierDeviations * before.noise(),
                                                    SampledFit<T>(data_, method_.factors()));
    const bool was_in_doubt = std::exchange(in_doubt_, excess > tuning::kDoubtfulExcess);
    if (in_doubt_ && fall_since(first) < tuning::kTellingFall) return true;
    return (in_doubt_ || was_in_doubt) && fall_since(stage_of(before)) < tuning::kLeastFall;
  }

  // Of the noise's logarithm, per term.
  double fall_since(Stage earlier) const {
    return std::log(earlier.noise / method_.noise()) / (method_.rank() - earlier.rank);
  }

  Status pause() {
    method_.set_settling(false);
    return driver_.run(method_, exact_residual(driver_.controls()), tuning::kStagePatience).status;
  }

  Outcome<T> settle() {
    method_.set_settling(true);
    return driver_.run(method_, driver_.controls().tolerance);
  }

  bool add_terms() {
    const LowRank<T> terms = method_.new_terms(random_);
    const Index room = highest_rank(data_) - method_.rank();
    at_limit_ = terms.rank() > 0 && room == 0;
    if (terms.rank() == 0 || at_limit_) return false;
    method_.add(truncate(terms, room));
    return true;
  }

  const RobustData<T>& data_;
  Reweighted<T>& method_;
  Driver<T>& driver_;
  Random& random_;
  bool at_limit_ = false, met_outliers_ = false, in_doubt_ = false;
};

// What the narrowest loss that shows any term finds, or none.
template <class T>
std::optional<LowRank<T>> terms_under_a_wider_loss(const RobustData<T>& data, Driver<T>& driver,
                                                   Random& random) {
  const LowRank<T> zero = LowRank<T>::zero(data.height(), data.cols());
  const std::vector<double> sizes = SampledFit<T>(data, balance(zero)).residual_sizes();
  const double largest = sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end());
  for (double deviations = tuning::kWide * tuning::kWidening;; deviations *= tuning::kWidening) {
    Reweighted<T> method(data, zero, deviations);
    if (method.shows_a_term(random)) {
      RankSearch<T>(data, method, driver, random).take_all_terms();
      return method.x();
    }
    if (!(method.width() < largest && method.noise() > 0)) return std::nullopt;
  }
}

}  // namespace

template <class T>
RobustOutcome<T> fit_at_unknown_rank(const RobustData<T>& data, const FactorPair<T>& start,
                                     Driver<T>& driver, Random& random) {
  Reweighted<T> method(data, LowRank<T>::zero(data.height(), data.cols()), tuning::kWide);
  const double norm = method.norm();
  if (start.rank() > 0) {
    Reweighted<T> started(data, svd_of_product(start), tuning::kWide, norm);
    if (started.noise() < method.noise()) method = std::move(started);
  }
  RankSearch<T> search(data, method, driver, random);
  Outcome<T> outcome = search.run();

  const auto try_again = [&](LowRank<T> from, double deviations, double least_gain) {
    Reweighted<T> other(data, std::move(from), deviations, norm);
    Driver<T> aside = driver.aside();
    Outcome<T> trial = RankSearch<T>(data, other, aside, random).run();
    if (!(least_gain * other.noise() < method.noise())) return;
    outcome = driver.adopt(std::move(trial));
    method = std::move(other);
  };
  // Where most of the truth is zero, as between clusters, the rest of it passes for outliers.
  if (outcome.status == Status::stationary && outcome.residual > tuning::kHardlyBetterThanZero) {
    Driver<T> aside = driver.aside();
    if (auto terms = terms_under_a_wider_loss(data, aside, random))
      try_again(std::move(*terms), tuning::kWide, tuning::kWiderGain);
  }
  // Where most entries are outliers, or half are of one sign, the wide loss rests at a blur of
  // them. Outliers that a group of terms could fit were no blur.
  if (outcome.status == Status::stationary && !search.met_outliers())
    try_again(method.x(), tuning::kNarrow, tuning::kNarrowGain);

  outcome = shed_while_exact(
      std::move(outcome), driver, [](const LowRank<T>& x) { return has_spiky_atom(x); },
      [&](Index rank, const LowRank<T>& x) -> std::optional<Outcome<T>> {
        Reweighted<T> lower(data, truncate(x, rank), tuning::kNarrow, norm);
        Outcome<T> trial = driver.aside().run(lower, driver.controls().tolerance);
        if (trial.status != Status::tolerance) return std::nullopt;
        method = std::move(lower);
        return trial;
      });
  return {std::move(outcome), tuning::kExactCutoff * method.width()};
}

#define LRCORE_INSTANTIATE(T)                                                               \
  template RobustOutcome<T> fit_at_unknown_rank(const RobustData<T>&, const FactorPair<T>&, \
                                                Driver<T>&, Random&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
