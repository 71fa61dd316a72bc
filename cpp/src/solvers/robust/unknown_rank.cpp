// Which terms a robust fit keeps.
//
// Terms join in groups while they stand above the noise. On real data that is not enough: a van
// that crosses a video, or a cloud over a field, is of low rank too. Such a group gives itself
// away, since it changes the fit mostly where the residuals were outliers, and leaves the noise
// elsewhere as it was. Weak terms of the truth may do the first, but they lower the noise: by much,
// or else to where no term is left.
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
    for (Index rank = 0;; rank = method_.rank()) {
      const Status status = grow();
      if (ends_the_solve(status) || status == Status::diverged) {
        return {method_.iterate(), status, method_.progress().residual};
      }
      const double noise = method_.noise();
      Outcome<T> outcome = settle();
      if (outcome.status != Status::stationary) return outcome;
      if (at_limit_) outcome.status = Status::rank_limit;
      if (at_limit_ || met_outliers_ || method_.rank() <= rank) return outcome;
      // Terms that the noise hid may show, if it has fallen since they were sought.
      if (method_.noise() > tuning::kSettledNoise * noise) return outcome;
    }
  }

  // Under a loss that is too wide, adds whatever terms show, with no doubt of any. The loss then
  // narrows by stages, since at once it would let go of every line that is still far off.
  Outcome<T> run_from_wider_loss() {
    for (Index rank = -1; method_.rank() > rank;) {
      rank = method_.rank();
      if (!add_terms() || pause() != Status::stationary) break;
    }
    while (method_.deviations() > tuning::kWide) {
      method_.set_deviations(std::max(method_.deviations() / tuning::kWidening, tuning::kWide));
      pause();
    }
    return run();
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
    if ((in_doubt_ || was_in_doubt) && fall_since(stage_of(before)) < tuning::kLeastFall)
      return true;
    return in_doubt_ && fall_since(first) < tuning::kTellingFall &&
           method_.clearance(random_) > tuning::kClearOfNoise;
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

// At rank zero, under the wider loss that shows a term most clearly, if any does.
template <class T>
std::optional<Reweighted<T>> under_a_wider_loss(const RobustData<T>& data, Random& random) {
  const LowRank<T> zero = LowRank<T>::zero(data.height(), data.cols());
  const std::vector<double> sizes = SampledFit<T>(data, balance(zero)).residual_sizes();
  const double largest = sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end());
  std::optional<Reweighted<T>> best;
  double clearest = tuning::kClearOfNoise;
  for (double deviations = tuning::kWide * tuning::kWidening;; deviations *= tuning::kWidening) {
    Reweighted<T> method(data, zero, deviations);
    const double clearance = method.clearance(random);
    const bool is_last = !(method.width() < largest && method.noise() > 0);
    if (clearance > clearest) clearest = clearance, best = std::move(method);
    if (is_last) return best;
  }
}

// Whether it lowers the loss by more than its further unknowns could by passing through outliers.
template <class T>
bool explains_more(const RobustData<T>& data, const Reweighted<T>& other,
                   const Reweighted<T>& fit) {
  const double noise = std::max(fit.noise(), tuning::kNominalNoise);
  const double width = tuning::kWide * noise, cutoff = tuning::kOutlierDeviations * noise;
  const auto cost = [&](const Reweighted<T>& each) {
    const double fitted = tuning::kFittedPerUnknown * unknowns(data, each.rank()) / data.size();
    return SampledFit<T>(data, each.factors()).capped_loss(width, cutoff) +
           fitted * std::log1p(std::pow(cutoff / width, 2));
  };
  return cost(other) < cost(fit);
}

template <class T>
bool has_many_zeros(const RobustData<T>& data) {
  const Buffer<T>& values = data.survey().values;
  const double zeros = std::count(values.begin(), values.end(), T{0});
  return total(data.height(), zeros - tuning::kManyZeros * values.size()) > 0;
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

  const auto adopt = [&](Reweighted<T>& other, Outcome<T>& trial) {
    outcome = driver.adopt(std::move(trial));
    method = std::move(other);
  };
  // In a matrix a few lines wide, no term stands above the edge. An exact one needs no such proof.
  if (outcome.status == Status::stationary && method.rank() == 0) {
    Reweighted<T> other(data, method.x(), tuning::kWide, norm);
    other.free_first_term();
    other.add(other.new_terms(random));
    Outcome<T> trial = driver.aside().run(other, driver.controls().tolerance, tuning::kRobustPause);
    if (trial.status == Status::tolerance) adopt(other, trial);
  }
  // Where most of the truth is zero, as between clusters, the rest of it passes for outliers. Only
  // the wider loss sees what zero leaves then, so the residual is relative to that. With no noise,
  // the zeros alone make a fit look exact.
  if (outcome.status == Status::tolerance ? has_many_zeros(data)
                                          : outcome.status == Status::stationary &&
                                                outcome.residual > tuning::kHardlyBetterThanZero) {
    if (std::optional<Reweighted<T>> wider = under_a_wider_loss(data, random)) {
      Driver<T> aside = driver.aside();
      Outcome<T> trial = RankSearch<T>(data, *wider, aside, random).run_from_wider_loss();
      if (explains_more(data, *wider, method)) adopt(*wider, trial);
    }
  }
  // Where most entries are outliers, or half are of one sign, the wide loss rests at a blur of
  // them. Outliers that a group of terms could fit were no blur.
  if (outcome.status == Status::stationary && !search.met_outliers()) {
    Reweighted<T> other(data, method.x(), tuning::kNarrow, method.norm());
    Driver<T> aside = driver.aside();
    Outcome<T> trial = RankSearch<T>(data, other, aside, random).run();
    if (tuning::kNarrowGain * other.noise() < method.noise()) adopt(other, trial);
  }

  const auto may_have_spare = [](const LowRank<T>& x) {
    return has_spiky_atom(x) || x.s[x.rank() - 1] < tuning::kFaintTerm * x.s[0];
  };
  outcome = shed_while_exact(
      std::move(outcome), driver, may_have_spare,
      [&](Index rank, const LowRank<T>& x) -> std::optional<Outcome<T>> {
        Reweighted<T> lower(data, truncate(x, rank), tuning::kNarrow, method.norm());
        Outcome<T> trial = driver.aside().run(lower, driver.controls().tolerance);
        if (trial.status != Status::tolerance || explains_more(data, method, lower))
          return std::nullopt;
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
