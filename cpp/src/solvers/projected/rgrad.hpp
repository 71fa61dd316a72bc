// Riemannian gradient descent (Wei, Cai, Chan and Leung, "Guarantees of Riemannian Optimization for
// Low Rank Matrix Recovery", 2016): an exact step along the tangent part of G = A*(b - A X).
#pragma once

#include "solvers/engine/svd_method.hpp"

namespace lrcore {

template <class T>
class Rgrad final : public SvdMethod<T> {
 public:
  Rgrad(const Problem<T>& problem, LowRank<T> start, double least_decrease)
      : SvdMethod<T>(problem, std::move(start), at_a_minimum(least_decrease)) {}

  void step() override {
    const TangentSpace<T> space(this->x());
    const FactorPair<T> d = space.project(*this->A.adjoint(this->residual()));
    const double t = ratio_or_zero(dot(d, d), this->squared_image(space.as_matrix(d)));
    this->move_to(space.retract(d, t));
  }
};

}  // namespace lrcore
