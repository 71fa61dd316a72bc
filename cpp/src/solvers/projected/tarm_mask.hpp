// TARM for completion, in memory that grows with the observations. See tarm.hpp.
//
// On the mask, X is stored exactly. Off it R equals X, so there X is a weighted sum L of past Z's.
// Their weights fall by about alpha per iteration, and only the latest few are kept.
#pragma once

#include <deque>

#include "solvers/projected/tarm.hpp"

namespace lrcore {

template <class T>
class MaskTarm final : public Tarm<T> {
 public:
  MaskTarm(const Problem<T>& problem, Index rank, LowRank<T> start, double least_decrease,
           Random& random)
      : Tarm<T>(problem, rank, std::move(start), least_decrease, random),
        misfit_(this->residual()) {
    remember_z({1, 0});
  }

  void step() override {
    const Operator<T>& A = this->A;
    const Measurements<T>& b = this->problem_.b;
    scale(misfit_, 1 - step_length());  // Now b - A R.

    // R = L + A*(A R - A L)
    FactorPair<T> L = sum_of_terms();
    A.forward(L, correction_);
    const double off_mask = squared_norm(L) - dot(correction_, correction_);
    const double on_mask = dot(b, b) - 2 * dot(b, misfit_) + dot(misfit_, misfit_);
    combine(-1.0, correction_, 1.0, b);
    combine(1.0, correction_, -1.0, misfit_);
    this->denoise(LowRankPlusMap<T>(std::move(L), *A.adjoint(correction_)));

    const double alpha =
        tuning::kTarmMaskDivergence * tangent_share(A.rows(), A.cols(), this->rank_);
    const Extrinsic weights = extrinsic(alpha, this->x().s.squaredNorm(), off_mask + on_mask);
    combine(weights.of_r, misfit_, weights.of_z, this->residual());
    combine(1.0, misfit_, 1 - weights.of_z - weights.of_r, b);
    remember_z(weights);
  }

 private:
  // The exact step along the part of the gradient that is tangent at the last Z.
  double step_length() {
    const double unbiased = 1 / this->A.gain();
    if (this->x().rank() < this->rank_) return unbiased;
    const TangentSpace<T> space(this->x());
    const FactorPair<T> d = space.project(*this->A.adjoint(misfit_));
    const double image = this->squared_image(space.as_matrix(d));
    return image > 0 ? dot(d, d) / image : unbiased;
  }

  void remember_z(Extrinsic weights) {
    for (Term& term : terms_) term.weight *= weights.of_r;
    terms_.push_front({weights.of_z, this->x()});
    if (terms_.size() <= tuning::kTarmTerms) return;
    // The Z's converge, so the oldest survivor stands in for the one evicted. Dropping the weight
    // would leave a floor under the error.
    terms_[tuning::kTarmTerms - 1].weight += terms_.back().weight;
    terms_.pop_back();
  }

  FactorPair<T> sum_of_terms() const {
    Index rank = 0;
    for (const Term& term : terms_) rank += term.z.rank();
    auto sum = FactorPair<T>::zeros(this->A.rows(), this->A.cols(), rank);
    SmallVector weights(rank);
    Index first = 0;
    for (const auto& [weight, z] : terms_) {
      copy(z.U, sum.left.columns(first, z.rank()));
      copy(z.V, sum.right.columns(first, z.rank()));
      weights.segment(first, z.rank()) = weight * z.s;
      first += z.rank();
    }
    scale_columns(sum.left, weights);
    return sum;
  }

  static double squared_norm(const FactorPair<T>& x) {
    return inner(x.left, x.left).cwiseProduct(inner(x.right, x.right)).sum();
  }

  struct Term {
    double weight;
    LowRank<T> z;
  };

  std::deque<Term> terms_;  // The latest first.
  Measurements<T> misfit_;  // b - A X
  Measurements<T> correction_;
};

}  // namespace lrcore
