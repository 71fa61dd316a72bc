// With R the residual on the mask and Y = U S V' + t R, a step moves U and V on their Stiefel
// manifolds:
//
//     U <- qf(Y V),    Y' U = V S H',    U <- U H.
//
// t is the step that would be exact in the tangent space. The paper's own directions are not
// tangent, and do not converge once corrected. This is subspace iteration on the same Y.
#include "lrcore/isvd.hpp"

#include "solvers/engine/warm_start.hpp"
#include "solvers/projected/svp.hpp"
#include "solvers/rank/held_out_rank.hpp"
#include "solvers/rank/retry.hpp"

namespace lrcore {
namespace {

template <class T>
class Isvd final : public SvdMethod<T> {
 public:
  Isvd(const Problem<T>& problem, LowRank<T> start, double least_decrease)
      : SvdMethod<T>(problem, std::move(start), at_a_minimum(least_decrease)) {}

  void step() override {
    const double before = this->progress().residual;
    const LowRank<T> x = this->x();
    const Measurements<T> e = this->residual();
    const auto R = this->A.adjoint(e);

    const TangentSpace<T> tangent(x);
    const FactorPair<T> d = tangent.project(*R);
    double t = ratio_or_zero(dot(d, d), this->squared_image(tangent.as_matrix(d)));
    // At t = 1, Y is the data filled in from x, and no fit to it can raise the residual.
    for (;; t = std::max(t / 2, 1.0)) {
      this->move_to(projected_step(x, *R, t, 1));
      if (this->progress().residual <= before || t <= 1) return;
    }
  }
};

template <class T>
Outcome<T> fit(const Problem<T>& problem, Driver<T>& driver, LowRank<T> start, Goal goal) {
  Isvd<T> method(problem, pad(std::move(start), 1), goal.least_decrease);
  return driver.run(method, goal.residual, goal.patience);
}

// A fit between two growths.
template <class T>
Outcome<T> fit_roughly(const Problem<T>& problem, Driver<T>& driver, LowRank<T> start,
                       double residual) {
  return fit(problem, driver, std::move(start),
             {residual, tuning::kRoughDecrease, tuning::kIsvdStagePatience});
}

// The paper's rule. No singular value still to come exceeds the last one found.
template <class T>
bool has_share(const LowRank<T>& x, double tau) {
  if (x.rank() == 0) return false;
  const double to_come = (std::min(x.rows(), x.cols()) - x.rank()) * x.s[x.rank() - 1];
  return x.s.sum() > tau * (x.s.sum() + to_come);
}

template <class T>
Outcome<T> grow(const Problem<T>& problem, Driver<T>& driver, const IsvdOptions<T>& options,
                LowRank<T> start) {
  const double exact = exact_residual(driver.controls());
  const auto stride = [&](const Outcome<T>& now) -> Index {
    if (!(now.residual > exact)) return 0;
    if (options.rule != RankRule::share) return options.rank;
    return has_share(now.x, options.tau) ? 0 : 1;
  };
  const auto settle = [&](LowRank<T> x) {
    return fit_roughly(problem, driver, std::move(x), exact);
  };

  const bool is_partial = start.rank() > 0 && start.rank() < options.rank;
  Outcome<T> first =
      is_partial ? settle(std::move(start)) : Outcome<T>{std::move(start), Status::running, 1};
  Random random(driver.controls().seed);
  return grow_by_stages(problem, std::move(first), options.rank, random, stride, settle);
}

template <class T>
RankChoice<T> find_start(const Problem<T>& problem, Driver<T>& driver, IsvdOptions<T> options,
                         LowRank<T> start) {
  if (options.rule == RankRule::held_out) {
    if (HeldOutRank<T>::is_possible(problem)) {
      HeldOutRank<T> search(problem, options.rank, driver);
      return search.choose([&](Driver<T>& shared, LowRank<T> from, double residual) {
        return fit_roughly(search.training(), shared, std::move(from), residual);
      });
    }
    options.rank = 1;
  }
  return {grow(problem, driver, options, std::move(start))};
}

}  // namespace

template <class T>
Solution<T> isvd(const Mask<T>& A, Measurements<T> b, const IsvdOptions<T>& options,
                 const Controls<T>& controls) {
  if (options.rule == RankRule::share) require_share("tau", options.tau);
  require(options.rule != RankRule::held_out || !options.start, kStartHasSeenAll);
  const Problem<T> problem = pose(A, b, options.rank);
  Driver<T> driver(controls, problem.exponent);

  auto [outcome, may_be_noise] =
      find_start(problem, driver, options, warm_start(problem, options.start, options.rank));
  if (!ends_the_solve(outcome.status)) {
    const auto refit = [&](Driver<T>& runner, LowRank<T> start, Goal goal) {
      return fit(problem, runner, std::move(start), goal);
    };
    const double least_decrease =
        std::min(tuning::kIsvdDecreaseRatio * controls.tolerance, tuning::kLoosestDecrease);
    outcome = refit(driver, std::move(outcome.x), {controls.tolerance, least_decrease});
    outcome = shed_hidden_components(std::move(outcome), problem.A, driver, refit);
    if (may_be_noise) outcome = zero_unless_exact(std::move(outcome), driver);
  }
  return driver.finish(std::move(outcome), options.rule == RankRule::given ? options.rank : 1);
}

#define LRCORE_INSTANTIATE(T)                                                       \
  template Solution<T> isvd(const Mask<T>&, Measurements<T>, const IsvdOptions<T>&, \
                            const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
