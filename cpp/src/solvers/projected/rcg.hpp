// Riemannian conjugate gradients (Wei, Cai, Chan and Leung, "Guarantees of Riemannian Optimization
// for Low Rank Matrix Recovery", 2016). Each direction is the tangent gradient plus the multiple of
// the last one, projected on the new tangent space, that makes their images under A orthogonal.
#pragma once

#include <optional>

#include "solvers/engine/svd_method.hpp"

namespace lrcore {

template <class T>
class Rcg final : public SvdMethod<T> {
 public:
  Rcg(const Problem<T>& problem, LowRank<T> start, double least_decrease)
      : SvdMethod<T>(problem, std::move(start), at_a_minimum(least_decrease)) {}

  void step() override {
    const TangentSpace<T> space(this->x());
    const FactorPair<T> gradient = space.project(*this->A.adjoint(this->residual()));

    FactorPair<T> d = gradient;
    this->A.forward(space.as_matrix(d), image_);
    if (last_) {
      const FactorPair<T> old = space.project(*last_);
      this->A.forward(space.as_matrix(old), old_image_);
      const double beta = -ratio_or_zero(dot(image_, old_image_), dot(old_image_, old_image_));
      combine(1.0, d, beta, old);
      combine(1.0, image_, beta, old_image_);
    }

    last_ = space.as_matrix(d);
    this->move_to(space.retract(d, ratio_or_zero(dot(gradient, d), dot(image_, image_))));
  }

 private:
  std::optional<FactorPair<T>> last_;
  Measurements<T> image_, old_image_;
};

}  // namespace lrcore
