// ADMiRA as published: each iteration merges 2r new atoms with the r that it has.
#pragma once

#include <cmath>

#include "solvers/admira/tuning.hpp"
#include "solvers/engine/svd_method.hpp"
#include "solvers/rank/atoms.hpp"

namespace lrcore {

template <class T>
class PaperAdmira final : public SvdMethod<T> {
 public:
  PaperAdmira(const Problem<T>& problem, Index rank, LowRank<T> start, Random& random)
      : SvdMethod<T>(problem, std::move(start), beside_a_minimum(tuning::kPublishedRest)),
        rank_(rank),
        random_(random) {}

  void step() override {
    const Measurements<T>& e = this->residual();
    const LowRank<T> atoms = leading_atoms(this->A, e, 2 * rank_, std::sqrt(epsilon<T>), random_);
    this->move_to(merge_atoms(this->A, e, this->x(), atoms, rank_));
  }

 private:
  Index rank_;
  Random& random_;
};

}  // namespace lrcore
