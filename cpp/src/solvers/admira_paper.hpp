// ADMiRA as published: each iteration merges 2r new atoms with the r that it has.
#pragma once

#include <limits>

#include "linalg/vectors.hpp"
#include "solvers/atoms.hpp"
#include "solvers/method.hpp"
#include "solvers/problem.hpp"

namespace lrcore {

template <class T>
class PaperAdmira final : public Method<T> {
 public:
  PaperAdmira(const Problem<T>& problem, Index rank, LowRank<T> start, Random& random)
      : problem_(problem), rank_(rank), random_(random), x_(std::move(start)) {
    measure();
  }

  void step() override {
    const LowRank<T> atoms = leading_atoms(problem_.A, e_, 2 * rank_, random_);
    x_ = merge_atoms(problem_.A, e_, x_, atoms, rank_);

    const double before = progress_.residual;
    measure();
    const bool stopped_falling = progress_.residual > 0.997 * before;
    progress_.stationary = stopped_falling && near_stationary();
    progress_.stuck = atoms.rank() == 0;
  }

  Progress progress() const override { return progress_; }
  LowRank<T> iterate() const override { return x_; }
  void mark_best() override { best_ = x_; }
  LowRank<T> best() const override { return best_; }
  Patience patience() const override { return {4, 0.01}; }

 private:
  void measure() {
    progress_ = {problem_.relative(problem_.A.residual(problem_.b, balance(x_), e_))};
  }

  // With noise the iteration comes to rest beside a minimum, and with too few observations far from
  // any. The proxy G = A*(e) tells them apart: a gradient step would remove about
  // (|G V|^2 + |G' U|^2) / gain from |e|^2. Beside a minimum, that is a few per cent.
  bool near_stationary() const {
    const auto proxy = problem_.A.adjoint(e_);
    auto part = FactorPair<T>::zeros(x_.rows(), x_.cols(), x_.rank());
    proxy->add_product(x_.V, part.left);
    proxy->add_adjoint_product(x_.U, part.right);
    const double removable = problem_.relative(dot(part, part) / problem_.A.gain());
    return removable <= 0.25 * progress_.residual + 16 * std::numeric_limits<T>::epsilon();
  }

  const Problem<T>& problem_;
  Index rank_;
  Random& random_;
  LowRank<T> x_, best_;
  Measurements<T> e_;
  Progress progress_{1};
};

}  // namespace lrcore
