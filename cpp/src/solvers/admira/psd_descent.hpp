// Preconditioned conjugate gradients, with an exact line search, on
//
//     f(F) = |b - A(F F')|^2 + sum_k w_k |F_k|^2 + the diagonal's penalty.
//
// Each round begins by turning F to its principal axes, whose eigenvalues s_k set the weights
// w_k = ridge / (1 + p s_k / (c ridge)), for p twice the operator's gain. So a weak component is
// shrunk by the whole ridge and a strong one hardly at all: this minimises a logarithmic penalty.
#pragma once

#include "linalg/tall.hpp"
#include "linalg/tall_qr.hpp"
#include "solvers/admira/psd_diagonal.hpp"
#include "solvers/engine/method.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/engine/quartic.hpp"

namespace lrcore {

struct PsdPenalties {
  double ridge;
  double pair_variance;  // See DiagonalPenalty.
};

// F F', with V = U.
template <class T>
LowRank<T> square_of(const Factor<T>& F) {
  if (F.cols() == 0) return LowRank<T>::zero(F.height(), F.rows());
  LowRank<T> x = svd_of(F);
  return {x.U, x.s.cwiseAbs2(), x.U};
}

template <class T>
class PsdDescent final : public Method<T> {
 public:
  PsdDescent(const Problem<T>& problem, const Diagonal& diagonal, const LowRank<T>& start,
             PsdPenalties penalties, double least_decrease)
      : problem_(problem),
        degrees_(diagonal.degrees),
        diagonal_(diagonal),
        penalties_(penalties),
        least_decrease_(least_decrease),
        gain_(2 * problem.A.gain()) {
    begin_round(start);
  }

  void step() override {
    if (round_is_over_) begin_round(iterate());
    const double gain = x_.rank() > 0 ? descend() : 0;
    // Steps that are small beside the error of a prediction only fit the data more closely.
    const double scale = std::max(square_, penalties_.pair_variance * problem_.A.size());
    const bool flat = gain <= least_decrease_ * scale + problem_.squared_rounding();
    // Only the first step of a round, with its fresh weights, proves a minimum.
    stationary_ = flat && steps_ <= 1;
    stuck_ = stationary_ && gain == 0;
    round_is_over_ = flat || steps_ == tuning::kPsdRound;
  }

  Progress progress() const override { return {problem_.relative(square_), stationary_, stuck_}; }
  // An observer needs a term, even if it is zero.
  LowRank<T> iterate() const override { return pad(square_of(x_.left), 1); }
  bool latest_is_best() const override { return true; }

 private:
  void begin_round(const LowRank<T>& x) {
    const double ridge = penalties_.ridge;
    const double least = std::max(tuning::kDeadEigenvalue * ridge / gain_,
                                  tuning::kDeadRoundings * epsilon<T> * x.norm());
    const Index rank = (x.s.array() > least).count();
    s_ = x.s.head(rank);
    x_ = rank > 0 ? balance(truncate(x, rank)) : FactorPair<T>::zeros(x.U.height(), x.cols(), 0);
    weights_ = ridge * ridge / (ridge + gain_ * s_.array() / tuning::kRidgeReach);
    lengths_ = row_dots(x_.left, x_.left);
    diagonal_.learn(lengths_, penalties_.pair_variance);
    steps_ = 0;
    round_is_over_ = false;
    descent_ = direction_ = FactorPair<T>::zeros(x.U.height(), x.cols(), rank);
    preconditioned_ = Factor<T>(x.U.height(), rank);
    evaluate();
  }

  // Leaves minus half the gradient in descent_.left.
  void evaluate() {
    if (x_.rank() == 0) {
      square_ = problem_.A.residual(problem_.b, x_, e_);
      return;
    }
    square_ = problem_.A.residual_and_descent(problem_.b, x_, e_, descent_);
    lengths_ = row_dots(x_.left, x_.left);
    const SmallVector pulls = 2 * diagonal_.times(diagonal_.excess(lengths_));
    for_each_row([&](Index i) {
      row(descent_.left, i) +=
          row(descent_.right, i) + rounded(pulls[i] - weights_) * row(x_.left, i);
    });
  }

  // Returns by how much it lowered f.
  double descend() {
    update_direction();
    const Factor<T>&F = x_.left, &D = direction_.left;
    const SmallVector h = diagonal_.excess(lengths_), a = 2 * row_dots(F, D), c = row_dots(D, D),
                      pull_a = diagonal_.times(a), pull_c = diagonal_.times(c);
    const Quartic of_diagonal = quartic_from_line_sums(h.dot(pull_a), a.dot(pull_a), h.dot(pull_c),
                                                       a.dot(pull_c), c.dot(pull_c));
    Quartic change = problem_.A.change_along(e_, x_, direction_);
    for (int power = 0; power < 4; ++power) change[power] += of_diagonal[power];
    Factor<T> weighted = D;
    scale_columns(weighted, weights_);
    change[0] += 2 * dot(F, weighted);
    change[1] += dot(D, weighted);

    const double t = downhill_minimum(change);
    if (t == 0) return 0;
    combine(1.0, x_, t, direction_);
    evaluate();
    return -value_at(change, t);
  }

  // Polak and Ribiere's rule, clipped at zero. On the principal axes each row's system is nearly
  // diagonal.
  void update_direction() {
    const double old_square = steps_++ > 0 ? descent_square_ : 0,
                 overlap = dot(descent_.left, preconditioned_);
    for_each_row([&](Index i) {
      const double own = diagonal_.weights()[i] * lengths_[i];
      row(preconditioned_, i) = row(descent_.left, i) / rounded(gain_ * degrees_[i] * s_.array() +
                                                                weights_ + own + kLeastPivot);
    });
    descent_square_ = dot(descent_.left, preconditioned_);
    const double beta =
        old_square > 0 ? std::max(0.0, (descent_square_ - overlap) / old_square) : 0;
    combine(beta, direction_.left, 1.0, preconditioned_);
    direction_.right = direction_.left;
  }

  static auto row(const Factor<T>& a, Index i) {
    return Eigen::Map<Eigen::ArrayX<T>>(a.row(i), a.cols());
  }
  template <class Numbers>
  static auto rounded(const Numbers& numbers) {
    return numbers.template cast<Real<T>>();
  }

  template <class Body>
  void for_each_row(const Body& body) const {
    Blocks(x_.left.rows(), 8 * x_.rank()).for_each([&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) body(i);
    });
  }
  SmallVector row_dots(const Factor<T>& a, const Factor<T>& b) const {
    SmallVector dots(a.rows());
    for_each_row([&](Index i) { dots[i] = std::real(row(a, i).matrix().dot(row(b, i).matrix())); });
    return dots;
  }

  static constexpr double kLeastPivot = 1e-30;  // For an empty row with no ridge.

  const Problem<T>& problem_;
  const SmallVector& degrees_;
  DiagonalPenalty diagonal_;
  const PsdPenalties penalties_;
  const double least_decrease_;
  const double gain_;  // p

  FactorPair<T> x_, direction_;  // The two factors of each are equal.
  SmallVector s_, lengths_;      // The eigenvalues as the round began, and each |F_i|^2.
  Eigen::ArrayXd weights_;
  Measurements<T> e_;
  double square_ = 0;
  FactorPair<T> descent_;
  Factor<T> preconditioned_;
  double descent_square_ = 0;
  Index steps_ = 0;
  bool round_is_over_ = false, stationary_ = false, stuck_ = false;
};

}  // namespace lrcore
