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
#include "solvers/rank/spare_rank.hpp"

namespace lrcore {
namespace {

template <class T>
class Isvd final : public SvdMethod<T> {
 public:
  Isvd(const Problem<T>& problem, LowRank<T> start, double flatness)
      : SvdMethod<T>(problem, std::move(start), at_a_minimum(flatness)) {}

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
  Isvd<T> method(problem, pad(std::move(start), 1), goal.flatness);
  return driver.run(method, goal.residual, goal.patience);
}

// A fit between two growths.
template <class T>
Outcome<T> sketch(const Problem<T>& problem, Driver<T>& driver, LowRank<T> start, double residual) {
  return fit(problem, driver, std::move(start), {residual, 1e-4, {2, 0.02}});
}

// The paper's rule. No singular value still to come exceeds the last one found.
template <class T>
bool has_share(const LowRank<T>& x, double tau) {
  if (x.rank() == 0) return false;
  const double to_come = (std::min(x.rows(), x.cols()) - x.rank()) * x.s[x.rank() - 1];
  return x.s.sum() > tau * (x.s.sum() + to_come);
}

// Even a given rank is grown: a start at full rank fails on ill-conditioned matrices.
template <class T>
Outcome<T> grow(const Problem<T>& problem, Driver<T>& driver, const IsvdOptions<T>& options,
                LowRank<T> start) {
  const bool by_share = options.rule == RankRule::share;
  const double exact = std::max(driver.controls().tolerance, 16 * epsilon<T>);
  Random random(driver.controls().seed);
  Outcome<T> outcome{std::move(start), Status::running, 1};
  if (outcome.x.rank() > 0 && outcome.x.rank() < options.rank) {
    outcome = sketch(problem, driver, std::move(outcome.x), exact);
  }
  while (outcome.residual > exact && !ends_the_solve(outcome.status)) {
    const Index rank = outcome.x.rank();
    if (rank == options.rank || (by_share && has_share(outcome.x, options.tau))) break;
    LowRank<T> wider = grown(problem, outcome.x, by_share ? 1 : options.rank - rank, random);
    if (wider.rank() == rank) break;
    outcome = sketch(problem, driver, std::move(wider), exact);
  }
  return outcome;
}

template <class T>
Outcome<T> find_start(const Problem<T>& problem, Driver<T>& driver, IsvdOptions<T> options,
                      LowRank<T> start) {
  if (options.rule == RankRule::held_out) {
    if (HeldOutRank<T>::is_possible(problem, options.rank)) {
      HeldOutRank<T> search(problem, options.rank, driver);
      return search.choose([&](Driver<T>& shared, LowRank<T> from, double residual) {
        return sketch(search.training(), shared, std::move(from), residual);
      });
    }
    options.rank = 1;
  }
  return grow(problem, driver, options, std::move(start));
}

}  // namespace

template <class T>
Solution<T> isvd(const Mask<T>& A, Measurements<T> b, const IsvdOptions<T>& options,
                 const Controls<T>& controls) {
  if (options.rule == RankRule::held_out && options.start)
    throw std::invalid_argument(kStartHasSeenAll);
  const int exponent = prepare(A, b, options.rank);
  const Problem<T> problem(A, b);
  Driver<T> driver(controls, exponent);

  Outcome<T> outcome = find_start(problem, driver, options,
                                  warm_start(problem, options.start, options.rank, exponent));
  if (!ends_the_solve(outcome.status)) {
    const auto refit = [&](Driver<T>& runner, LowRank<T> start, Goal goal) {
      return fit(problem, runner, std::move(start), goal);
    };
    // With no ridge, rows that have few observations drift for ever, and gain next to nothing.
    const double flatness = std::min(1e3 * controls.tolerance, 1e-6);
    outcome = refit(driver, std::move(outcome.x), {controls.tolerance, flatness});
    outcome = shed_hidden_components(std::move(outcome), A, driver, refit);
  }
  return driver.finish(std::move(outcome), options.rule == RankRule::given ? options.rank : 1);
}

#define LRCORE_INSTANTIATE(T)                                                       \
  template Solution<T> isvd(const Mask<T>&, Measurements<T>, const IsvdOptions<T>&, \
                            const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
