// A positive semidefinite fit follows a path of falling ridges, and gains atoms on the way. The
// error on held-out measurements says where to stop.
#include "solvers/admira/psd.hpp"

#include "operators/general/rank_one.hpp"
#include "operators/weights/weighted.hpp"
#include "solvers/admira/intensities.hpp"
#include "solvers/admira/psd_atoms.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/rank/holding_out.hpp"
#include "solvers/rank/residual_floor.hpp"
#include "solvers/rank/ridge.hpp"

namespace lrcore {
namespace {

template <class T>
struct Stop {
  Outcome<T> fit;
  double ridge;
  double error;  // The mean square, on the measurements that judge it.

  PsdPenalties penalties() const {
    return fit.status == Status::tolerance ? PsdPenalties{0, 0} : PsdPenalties{ridge, error};
  }
};

template <class T>
class RidgePath {
 public:
  // It borrows them all. The two problems may be one.
  RidgePath(const Problem<T>& fitted, const Problem<T>& judge, const Diagonal& diagonal,
            Driver<T>& driver)
      : fitted_(fitted),
        judge_(judge),
        diagonal_(diagonal),
        driver_(driver),
        random_(driver.controls().seed) {}

  // Zero, under the ridge that just holds it there.
  Stop<T> origin() {
    const LowRank<T> zero = LowRank<T>::zero(fitted_.A.height(), fitted_.A.cols());
    const LowRank<T> top =
        eigenpairs_above(HermitianMap<T>(fitted_.A.adjoint(fitted_.b)), 0, 1, random_);
    return {{zero, Status::running, 1}, top.s.sum(), error_of(zero)};
  }

  // Where a path under other weights has ended, or else the origin.
  Stop<T> start(std::optional<Stop<T>> earlier) {
    if (!earlier || earlier->fit.x.rank() == 0 || !(earlier->error > 0)) return origin();
    const double error = error_of(earlier->fit.x);
    return {std::move(earlier->fit), earlier->ridge * std::sqrt(error / earlier->error), error};
  }

  // The best stop from here on. The ridge waits for as long as whole strides of atoms help.
  Stop<T> follow(Stop<T> now, Index max_rank, int allowed_failures) {
    Stop<T> best = now;
    bool waits = false;
    for (int failures = 0;
         failures < allowed_failures && now.ridge > 0 && now.fit.status != Status::tolerance;) {
      if (!waits) {
        now.ridge = std::min(tuning::kRidgeStep * now.ridge, edge_at(now.error));
        settle(now);
      }
      const Index rank = now.fit.x.rank(), stride = std::max(tuning::kLeastPsdStride, rank / 2);
      const bool is_full =
          grow(now, std::min({stride, max_rank - rank, tuning::kMostStrongAtoms})) &&
          rank + stride < max_rank;
      if (has_ended(now)) return now;

      now.error = error_of(now.fit.x);
      const bool helped = is_better(now, best);
      if (helped) best = now;
      failures = helped ? 0 : failures + 1;
      waits = helped && is_full;
    }
    return best;
  }

  // A start has seen every measurement, so none can judge a ridge. It follows the noise instead.
  Stop<T> resume(LowRank<T> x, Index rank) {
    Stop<T> now{{std::move(x), Status::running, 1}, std::numeric_limits<double>::infinity(), 0};
    while (!has_ended(now) && now.fit.status != Status::tolerance) {
      now.error = noise_variance(fitted_.A, fitted_.squared_residual(now.fit.x), now.fit.x.rank());
      const double ridge = tuning::kResumedRidge * edge_at(now.error);
      if (!(ridge < tuning::kSettledRidge * now.ridge)) break;
      now.ridge = ridge;
      settle(now);
      grow(now, std::min(rank - now.fit.x.rank(), tuning::kMostStrongAtoms));
    }
    return now;
  }

  // Without the components that follow a gap in the spectrum and do not predict. Where it decays
  // with no gap, they each help too little to show, but together they do help.
  Stop<T> pruned(Stop<T> stop) const {
    const LowRank<T> x = stop.fit.x;
    double least = stop.error;
    for (Index rank = x.rank() - 1; rank > 0; --rank) {
      LowRank<T> lower = truncate(x, rank);
      const double error = error_of(lower);
      if (std::sqrt(error) > (1 + tuning::kShrinkLoss) * std::sqrt(least)) break;
      least = std::min(least, error);
      if (x.s[rank] > tuning::kSpectralGap * x.s[rank - 1]) continue;
      stop.fit.x = std::move(lower);
      stop.error = error;
    }
    return stop;
  }

  static bool has_ended(const Stop<T>& stop) { return ends_the_solve(stop.fit.status); }

 private:
  void settle(Stop<T>& now) {
    PsdDescent<T> method(fitted_, diagonal_, now.fit.x, {now.ridge, now.error},
                         tuning::kPsdDecrease);
    now.fit = driver_.run(method, exact_residual(driver_.controls()), kEndless);
    now.fit.x = truncate(now.fit.x, (now.fit.x.s.array() > 0).count());
  }

  // Returns whether it found as many atoms as it asked for.
  bool grow(Stop<T>& now, Index count) {
    if (count < 1 || has_ended(now) || now.fit.status == Status::tolerance) return false;
    const Index rank = now.fit.x.rank();
    now.fit.x = with_psd_atoms(fitted_, now.fit.x, now.ridge, count, random_);
    const Index added = now.fit.x.rank() - rank;
    if (added > 0) settle(now);
    return added == count;
  }

  bool is_better(const Stop<T>& next, const Stop<T>& best) const {
    return std::sqrt(next.error) < (1 - tuning::kGrowthGain) * std::sqrt(best.error) &&
           predicts_better(judge_.A, judge_.b, next.fit.x, best.fit.x, tuning::kStandardErrors);
  }

  double edge_at(double error) const {
    return std::sqrt(2) * noise_edge(fitted_.A, error * fitted_.A.size());
  }

  double error_of(const LowRank<T>& x) const {
    return judge_.squared_residual(x) / judge_.A.size();
  }

  const Problem<T>&fitted_, &judge_;
  const Diagonal& diagonal_;
  Driver<T>& driver_;
  Random random_;
};

template <class T>
Stop<T> choose_stop(const Problem<T>& problem, const Diagonal& diagonal,
                    const AdmiraOptions<T>& options, Driver<T>& driver,
                    std::optional<Stop<T>> earlier) {
  if (problem.A.size() < tuning::kFewestPairs) {
    RidgePath<T> path(problem, problem, diagonal, driver);
    return path.follow(path.start(std::move(earlier)), options.rank, tuning::kGrowthFailures);
  }
  const Split<T> split(problem.A, problem.b,
                       {tuning::kHeldOutGroup, Random(driver.controls().seed)});
  const Problem<T> training(*split.kept.A, split.kept.b),
      held_out(*split.held_out.A, split.held_out.b);
  RidgePath<T> path(training, held_out, diagonal, driver);
  const Stop<T> best =
      path.follow(path.start(std::move(earlier)), options.rank, tuning::kGrowthFailures);
  if (path.has_ended(best) || !options.choose_rank) return best;
  // With no room for noise to come in by, a lower ridge may do better still.
  return path.follow(path.pruned(best), 0, 1);
}

// While the fit is rough, a few heavy weights would drown out the rest. So uneven weights are
// reached by stages, from nearly even ones. Zero's own floor would not do for the first: it
// vanishes where the errors are in proportion to the values.
template <class T>
Stop<T> stop_by_stages(const Problem<T>& problem, const Diagonal& diagonal,
                       const AdmiraOptions<T>& options, Driver<T>& driver) {
  std::optional<Stop<T>> stop;
  const auto* weighted = as_weighted(problem.A);
  double floor = 0;
  if (weighted) {
    const Roots<T>& roots = weighted->roots();
    floor = std::pow(double{*std::min_element(roots.begin(), roots.end())}, -2);
  }
  while (evens_out(problem, floor)) {
    const Subset<T> easier = weighted->with_floor(problem.b, floor);
    stop = choose_stop(Problem<T>(*easier.A, easier.b), diagonal, options, driver, std::move(stop));
    if (RidgePath<T>::has_ended(*stop) || stop->fit.status == Status::tolerance) return *stop;
    floor = std::min(floor / tuning::kFloorStep, floor_at(problem, stop->fit.x));
  }
  return choose_stop(problem, diagonal, options, driver, std::move(stop));
}

// A few held-out measurements can stop a path by chance, and the rest may miss them. But no noise
// can be fitted exactly with fewer unknowns than measurements, so such a fit needs no other proof.
template <class T>
void try_for_exact_fit(const Problem<T>& problem, const Diagonal& diagonal, Index max_rank,
                       Driver<T>& driver, Outcome<T>& outcome) {
  // Complex measurements of a Hermitian matrix may all be real.
  const auto unknowns_at = [&](double rank) {
    return (is_complex<T> ? 2 : 1) * rank * (problem.A.cols() - (rank - 1) / 2);
  };
  Index rank = 0;
  while (rank < max_rank && unknowns_at(rank + 1) < problem.A.size()) ++rank;
  Driver<T> aside = driver.aside();
  RidgePath<T> path(problem, problem, diagonal, aside);
  Stop<T> end = path.follow(path.origin(), rank, 1);
  if (end.fit.status == Status::tolerance) outcome = driver.adopt(std::move(end.fit));
}

template <class T>
Solution<T> solve(const Operator<T>& given, Measurements<T> b, const Buffer<double>& weights,
                  Diagonal diagonal, const AdmiraOptions<T>& options, const Controls<T>& controls) {
  Subset<T> weighted;
  if (weights_differ(weights, given.size())) {
    weighted = with_weights(given, std::move(b), weights);
    b = std::move(weighted.b);
  }
  const Problem<T> problem = pose(weighted.A ? *weighted.A : given, b, options.rank);
  diagonal.values = times_power_of_two(diagonal.values, -problem.exponent);
  Driver<T> driver(controls, problem.exponent);

  const LowRank<T> start = warm_start(problem, options.start, options.rank);
  const Stop<T> stop =
      start.rank() > 0
          ? RidgePath<T>(problem, problem, diagonal, driver).resume(start, options.rank)
          : stop_by_stages(problem, diagonal, options, driver);
  Outcome<T> outcome = stop.fit;
  if (ends_the_solve(outcome.status)) {
    outcome.residual = problem.relative(problem.squared_residual(outcome.x));
  } else {
    const double decrease =
        options.stop_at_noise ? tuning::kPsdDecrease : least_decrease_for(controls);
    PsdDescent<T> method(problem, diagonal, outcome.x, stop.penalties(), decrease);
    outcome = driver.run(method, controls.tolerance, kEndless);
  }
  if (outcome.status == Status::stationary && problem.A.size() < tuning::kFewToJudgeBy)
    try_for_exact_fit(problem, diagonal, options.rank, driver, outcome);

  Solution<T> solution = driver.finish(std::move(outcome), options.choose_rank ? 1 : options.rank);
  solution.x.V = solution.x.U;
  return solution;
}

// The terms of x whose two vectors point the same way, each made Hermitian.
template <class T>
LowRank<T> positive_part(const LowRank<T>& x) {
  Factor<T> F = x.U;
  combine(0.5, F, 0.5, x.V);
  const Eigen::ArrayXd agreement = inner(x.U, x.V).diagonal().real();
  const double top = x.rank() > 0 && x.s[0] > 0 ? x.s[0] : 1;
  scale_columns(F, (agreement > 0).select(x.s.array() / top, 0).sqrt());
  LowRank<T> part = square_of(F);
  part.s *= top;
  return part;
}

}  // namespace

template <class T>
Solution<T> admira_psd(const Operator<T>& A, Measurements<T> b, AdmiraOptions<T> options,
                       const Controls<T>& controls) {
  require(A.rows() == A.cols(), "psd needs a square matrix");
  require(options.refine && !options.max_residual,
          "psd follows its own path of ridges, so it needs refine, and takes no max_residual");
  require(!(options.choose_rank && options.start), "psd with a start needs a rank");
  check_sizes(A, b);
  check_start(options.start, A.height(), A.cols());
  if (options.start) options.start = positive_part(*options.start);
  if (const auto* rank_one = as_rank_one(A); rank_one && rank_one->has_one_side())
    return fit_intensities(A, std::move(b), options, controls);
  const auto* mask = dynamic_cast<const Mask<T>*>(&A);
  if (!mask)
    return solve(A, std::move(b), options.weights, Diagonal::unknown(A.cols()), options, controls);

  require(std::all_of(b.begin(), b.end(), [](T value) { return Eigen::numext::isfinite(value); }),
          kNotFinite);
  const bool is_weighted = weights_differ(options.weights, A.size());
  Pairs<T> pairs =
      fold(*mask, b, is_weighted ? options.weights : Buffer<double>(), tuning::kFewestPairs);
  b = Measurements<T>();
  return solve<T>(pairs.mask, std::move(pairs.values), pairs.weights, std::move(pairs.diagonal),
                  options, controls);
}

#define LRCORE_INSTANTIATE(T)                                                            \
  template Solution<T> admira_psd(const Operator<T>&, Measurements<T>, AdmiraOptions<T>, \
                                  const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
