// The search for the global minimum: which starts are tried, and for how long.
#include "lrcore/gauss_newton.hpp"

#include "linalg/tall_qr.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/gauss_newton/damped_projection.hpp"
#include "solvers/rank/growth.hpp"
#include "solvers/rank/retry.hpp"

namespace lrcore {
namespace {

using Ridge = DampedProjection::Ridge;

// An orthonormal basis, less the rows that have several times their share of it.
Factor<double> without_spikes(Factor<double> basis) {
  const double limit = tuning::kRunawayLeverage * basis.cols() / basis.rows();
  for (int pass = 0; pass < tuning::kRunawayPasses; ++pass) {
    for (Index i = 0; i < basis.rows(); ++i) {
      if (basis.eigen().row(i).squaredNorm() > limit) basis.eigen().row(i).setZero();
    }
    tall_qr(basis);
  }
  return basis;
}

bool same_minimum(const Outcome<double>& a, const Outcome<double>& b) {
  return std::abs(a.residual - b.residual) <=
         tuning::kSameMinimum * b.residual + tuning::kReachableRoundings * epsilon<double>;
}

class Search {
 public:
  Search(const Problem<double>& problem, Index rank, Driver<double>& driver)
      : problem_(problem),
        rows_(by_rows(problem.A, problem.b)),
        rank_(rank),
        driver_(driver),
        random_(driver.controls().seed),
        goal_{driver.controls().tolerance, least_decrease_for(driver.controls()),
              tuning::kValleyPatience} {}

  Outcome<double> operator()(LowRank<double> start, std::optional<Index> starts) {
    Outcome<double> best = start.rank() == rank_ ? fit(driver_, start, Ridge::none, goal_)
                                                 : tamed(by_growth(std::move(start)));
    for (Index count = 1; count < starts.value_or(tuning::kMostStarts); ++count) {
      if (best.status == Status::tolerance || ends_the_solve(best.status)) break;
      Outcome<double> next =
          fit(driver_, random_start(), count % 2 ? Ridge::none : Ridge::fading, goal_);
      const bool repeats = same_minimum(next, best);
      keep_lower(best, std::move(next));
      if (repeats && !starts) break;
    }
    return shed_hidden_components(std::move(best), problem_.A, driver_,
                                  [&](Driver<double>& aside, const LowRank<double>& from,
                                      Goal goal) { return fit(aside, from, Ridge::none, goal); });
  }

 private:
  Outcome<double> fit(Driver<double>& driver, const LowRank<double>& start, Ridge ridge,
                      Goal goal) {
    DampedProjection method(problem_, rows_, start, ridge, goal.least_decrease);
    return driver.run(method, goal.residual, goal.patience);
  }

  Outcome<double> by_growth(LowRank<double> start) {
    const Goal rough{exact_residual(driver_.controls()), 0, tuning::kGrowthStagePatience};
    const auto is_exact = [&](const Outcome<double>& now) {
      return now.residual <= goal_.residual;
    };
    Outcome<double> last = grow_by_stages(
        problem_, {std::move(start), Status::running, 1}, rank_, random_,
        [&](const Outcome<double>& now) {
          return is_exact(now) ? 0 : 1 + now.x.rank() / tuning::kGrowthStride;
        },
        [&](LowRank<double> x) -> Outcome<double> {
          if (x.rank() == rank_) return {std::move(x), Status::running, 1};
          return fit(driver_, x, Ridge::held, rough);
        });
    if (ends_the_solve(last.status) || is_exact(last)) return last;
    return fit(driver_, pad(std::move(last.x), 1), Ridge::fading, goal_);
  }

  // Near the limit of recovery, a few lines can be caught with the wrong sign and run away, while
  // the rest are right. Set to zero, they are found again from the rest.
  Outcome<double> tamed(Outcome<double> best) {
    LowRank<double> x = best.x;
    for (int round = 0; round < tuning::kRunawayRounds && has_spiky_atom(x); ++round) {
      if (best.status == Status::tolerance || ends_the_solve(best.status)) break;
      FactorPair<double> spans{without_spikes(x.U), without_spikes(x.V)};
      Outcome<double> next = fit(driver_, of_typical_size(spans), Ridge::fading, goal_);
      x = next.x;
      const bool repeats = same_minimum(next, best);
      keep_lower(best, std::move(next));
      if (repeats) break;
    }
    return best;
  }

  static void keep_lower(Outcome<double>& best, Outcome<double> next) {
    const Status status = next.status;
    if (next.residual < best.residual || status == Status::stopped) best = std::move(next);
    if (ends_the_solve(status)) best.status = status;
  }

  LowRank<double> random_start() {
    FactorPair<double> x = FactorPair<double>::zeros(problem_.A.rows(), problem_.A.cols(), rank_);
    random_.fill(x.left);
    random_.fill(x.right);
    return of_typical_size(x);
  }

  LowRank<double> of_typical_size(const FactorPair<double>& x) const {
    LowRank<double> start = svd_of_product(x);
    start.s.setConstant(problem_.norm / std::sqrt(problem_.A.gain() * rank_));
    return start;
  }

  const Problem<double>& problem_;
  const LineData rows_;
  const Index rank_;
  Driver<double>& driver_;
  Random random_;
  const Goal goal_;
};

LowRank<double> transposed(LowRank<double> x) {
  std::swap(x.U, x.V);
  return x;
}

Solution<double> solve_transposed(const Mask<double>& A, Measurements<double> b,
                                  GaussNewtonOptions options, const Controls<double>& controls) {
  const Operator<double>& tiled = arranged(A, b);
  LineData cols = by_cols(tiled, b);
  const Mask<double> At({A.cols(), A.rows(), cols.lines.offsets.data(), cols.lines.indices.data()},
                        options.rank);
  if (options.start) options.start = transposed(*options.start);
  Controls<double> turned = controls;
  if (controls.observer) {
    turned.observer = [&](double residual, const std::function<LowRank<double>()>& iterate) {
      return controls.observer(residual, [&] { return transposed(iterate()); });
    };
  }
  Solution<double> solution = gauss_newton(At, std::move(cols.values), options, turned);
  solution.x = transposed(std::move(solution.x));
  return solution;
}

}  // namespace

Solution<double> gauss_newton(const Mask<double>& A, Measurements<double> b,
                              const GaussNewtonOptions& options, const Controls<double>& controls) {
  check_sizes(A, b);
  check_rank(A, options.rank);
  if (options.starts) require_positive("starts", *options.starts);
  if (A.rows() < A.cols()) return solve_transposed(A, std::move(b), options, controls);

  const Problem<double> problem = pose(A, b, options.rank);
  Driver<double> driver(controls, problem.exponent);
  const std::optional<Index> starts = options.start && !options.starts ? 1 : options.starts;
  Search search(problem, options.rank, driver);
  return driver.finish(search(warm_start(problem, options.start, options.rank), starts),
                       options.rank);
}

}  // namespace lrcore
