// ADMiRA with gradient steps between its atom steps, which lets it work from few observations. It
// minimises
//
//     f(P, Q) = |b - A(P Q')|^2 + ridge (|P|^2 + |Q|^2).
//
// An iteration is one step of any of five kinds. StepPlan decides which.
#pragma once

#include "solvers/admira/plan.hpp"
#include "solvers/engine/driver.hpp"

namespace lrcore {

template <class T>
class RefinedAdmira final : public Method<T> {
 public:
  RefinedAdmira(const Problem<T>& problem, const LowRank<T>& start, const Refinement& refinement,
                const Goal& goal, Allowance& allowance, Findings& findings, Random& random)
      : problem_(problem),
        rank_(refinement.rank),
        random_(random),
        x_(problem, refinement.with_ridge, goal.residual),
        plan_(problem, x_, start, refinement, goal.least_decrease, allowance, findings) {}

  void step() override {
    switch (plan_.next_step()) {
      case Step::leap:
        return plan_.after_leap(rough_start(problem_, rank_, random_));
      case Step::growth:
        return plan_.after_growth(merged_with(atoms(rank_ - x_.rank())));
      case Step::exchange:
        if (const Atoms<T> one = atoms(1); plan_.admits_exchange(one))
          plan_.after_exchange(merged_with(one));
        return;
      case Step::gradient:
        return plan_.after_gradient(x_.descent().step());
      case Step::sweep:
        return plan_.after_sweep(x_.sweeps().sweep(plan_.expects_noise()));
    }
  }

  Progress progress() const override { return plan_.progress(); }
  LowRank<T> iterate() const override { return x_.svd(); }
  void mark_best() override { best_ = x_.factors(); }
  LowRank<T> best() const override { return svd_of_product(best_); }

 private:
  // The paper's step: take the strongest atoms of A*(e), join them to those of X, fit, and
  // truncate.
  Atoms<T> atoms(Index count) {
    return strong_atoms(problem_.A, x_.descent().residual(), count, random_);
  }

  AtomStep<T> merged_with(const Atoms<T>& atoms) const {
    LowRank<T> from = x_.svd();
    LowRank<T> to = add_atoms(problem_.A, x_.descent().residual(), from, atoms, rank_);
    return {std::move(from), std::move(to), atoms.clearance};
  }

  const Problem<T>& problem_;
  const Index rank_;
  Random& random_;
  FactoredIterate<T> x_;
  StepPlan<T> plan_;
  FactorPair<T> best_;
};

}  // namespace lrcore
