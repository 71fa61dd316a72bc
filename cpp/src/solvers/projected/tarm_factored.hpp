// TARM for an operator that acts on factors, where X could not be stored. See tarm.hpp.
//
// What X keeps of the last R is A* of earlier misfits. With A A* taken as a multiple of the
// identity, that leaves a memory among the measurements, as in approximate message passing:
//
//     v <- (b - A Z) + beta v,     Z <- H(Z + mu A*(v)),     beta = unknowns / measurements.
#pragma once

#include "solvers/projected/tarm.hpp"

namespace lrcore {

template <class T>
class FactoredTarm final : public Tarm<T> {
 public:
  FactoredTarm(const Problem<T>& problem, LowRank<T> start, double least_decrease, Random& random)
      : Tarm<T>(problem, start.rank(), start, least_decrease, random),
        beta_(std::min(unknowns(problem.A, start.rank()) / problem.A.size(),
                       tuning::kTarmHighestDivergence)),
        memory_(problem.A.size(), T{0}) {}

  void step() override {
    const LowRank<T> Z = this->x();
    const double highest = (1 + tuning::kSvpRise) * this->progress().residual +
                           tuning::kReachableRoundings * epsilon<T>;
    combine(beta_, memory_, 1.0, this->residual());

    // mu is exact along the tangent part, and is shortened if the rest raises the residual.
    const TangentSpace<T> space(Z);
    Measurements<T> step;
    this->A.forward(space.as_matrix(space.project(*this->A.adjoint(memory_))), step);
    const double mu = ratio_or_zero(dot(step, this->residual()), dot(step, step));
    step = memory_;
    scale(step, mu);
    for (int attempt = 0; attempt < tuning::kSvpBacktracks; ++attempt) {
      this->denoise(LowRankPlusMap<T>(balance(Z), *this->A.adjoint(step)));
      if (this->progress().residual <= highest) return;
      scale(step, tuning::kSvpBacktrack);
    }
  }

 private:
  const double beta_;
  Measurements<T> memory_;  // v
};

}  // namespace lrcore
