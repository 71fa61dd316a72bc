// Singular value projection (Jain, Meka and Dhillon, "Guaranteed Rank Minimization via Singular
// Value Projection", 2010): X <- H(X + mu G), where G = A*(b - A X) and H truncates to the rank.
#pragma once

#include "linalg/subspace.hpp"
#include "solvers/engine/svd_method.hpp"
#include "solvers/projected/tuning.hpp"

namespace lrcore {

// H(X + mu G), as H(X / mu + G) mu, which needs no scaled copy of G.
template <class T>
LowRank<T> projected_step(const LowRank<T>& x, const LinearMap<T>& G, double mu,
                          int power_steps = tuning::kPowerSteps) {
  if (mu == 0) return x;
  FactorPair<T> shrunk{x.U, x.V};
  scale_columns(shrunk.left, x.s / mu);
  LowRank<T> next = truncate_from(LowRankPlusMap<T>(std::move(shrunk), G), x.V, power_steps);
  next.s *= mu;
  return next;
}

template <class T>
class Svp final : public SvdMethod<T> {
 public:
  Svp(const Problem<T>& problem, LowRank<T> start, double least_decrease)
      : SvdMethod<T>(problem, std::move(start), at_a_minimum(least_decrease)),
        mu_(tuning::kSvpStep / problem.A.gain()) {}

  void step() override {
    const double highest = (1 + tuning::kSvpRise) * this->progress().residual +
                           tuning::kReachableRoundings * epsilon<T>;
    const LowRank<T> x = this->x();
    const Measurements<T> e = this->residual();
    const auto G = this->A.adjoint(e);
    // The published step is fixed, and diverges when measurements are few or correlated.
    for (int attempt = 0; attempt < tuning::kSvpBacktracks; ++attempt) {
      this->move_to(projected_step(x, *G, mu_));
      if (this->progress().residual <= highest) return;
      mu_ *= tuning::kSvpBacktrack;
    }
  }

 private:
  double mu_;
};

}  // namespace lrcore
