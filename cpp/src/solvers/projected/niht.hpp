// Normalised iterative hard thresholding (Tanner and Wei, "Normalized Iterative Hard Thresholding
// for Matrix Completion", 2013): SVP with the step that would be exact if U did not change.
#pragma once

#include "solvers/projected/svp.hpp"

namespace lrcore {

template <class T>
class Niht final : public SvdMethod<T> {
 public:
  Niht(const Problem<T>& problem, LowRank<T> start, double least_decrease)
      : SvdMethod<T>(problem, std::move(start), at_a_minimum(least_decrease)) {}

  void step() override {
    const LowRank<T>& x = this->x();
    const auto G = this->A.adjoint(this->residual());
    const FactorPair<T> along_u{x.U, G->adjoint_times(x.U)};  // U U'G
    const double image = this->squared_image(along_u);
    const double mu = image > 0 ? along_u.right.eigen().squaredNorm() / image : 1 / this->A.gain();
    this->move_to(projected_step(x, *G, mu));
  }
};

}  // namespace lrcore
