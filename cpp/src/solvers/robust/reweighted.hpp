// A scaled gradient of Cauchy's loss, with a ridge that shrinks weak terms. For x = L R' with
// L'L = R'R = diag(s), and in the same way for the rows of R:
//
//     edge    = 1.1 |C| (1 / sqrt(m) + 1 / sqrt(n))     what noise alone gives a term of C
//     ridge_k = edge / (1 + s_k w / 3 edge)             w is the mean weight, gaps included
//     D_ik    = (C R - L diag(ridge))_ik / (h_i s_k + ridge_k)
//
// The curvature h and the steps are those of lrmc_direction.hpp. A term at the edge is shrunk as by
// the nuclear norm, and a strong one hardly at all. Unlike Huber's, this loss lets go of a large
// residual, so outliers of one sign do not drag the fit.
#pragma once

#include <cfloat>

#include "solvers/engine/method.hpp"
#include "solvers/robust/lrmc_direction.hpp"
#include "solvers/robust/lrmc_pace.hpp"
#include "solvers/robust/noise.hpp"
#include "solvers/robust/start.hpp"

namespace lrcore {

template <class T>
class Reweighted final : public Method<T> {
 public:
  // The loss's width is so many deviations of the noise. Residuals are relative to `norm`, or by
  // default to the start's |C|.
  Reweighted(const RobustData<T>& data, LowRank<T> start, double deviations, double norm = 0)
      : data_(&data), x_(std::move(start)), deviations_(deviations), norm_(norm) {
    evaluate();
    if (norm_ == 0) norm_ = std::sqrt(squares_);
  }

  void step() override {
    if (rank() == 0) return;
    const double step = default_step(*data_, rank(), steps_++);
    advance(factors_.left, D_.left, step);
    advance(factors_.right, D_.right, step);
    x_ = svd_of_product(factors_);
    const Index alive = count_above(x_.s, tuning::kVanishedTerm * edge_ / mean_weight_);
    if (alive < rank()) x_ = truncate(x_, std::max<Index>(alive, first_is_free_));
    earlier_noise_ = noise_;
    evaluate();
  }

  Progress progress() const override {
    const double rounding = tuning::kReachableRoundings * epsilon<T> * x_.norm();
    const double least = settling_
                             ? tuning::kFinalDecrease * unknowns(*data_, rank()) / data_->size()
                             : tuning::kPauseDecrease;
    const bool settled = decrease_ <= least * squares_ &&
                         noise_ > tuning::kSettledNoise * earlier_noise_ &&
                         (settling_ || width_ <= tuning::kSettledWidth * deviations_ * noise_);
    const bool only_rounding = steps_ > 0 && decrease_ <= mean_weight_ * rounding * rounding;
    return {norm_ > 0 ? std::sqrt(squares_) / norm_ : 0, settled || only_rounding || rank() == 0};
  }
  LowRank<T> iterate() const override { return pad(x_, 1); }
  bool latest_is_best() const override { return true; }

  // The leading terms of C that lie outside the present spans and stand above the edge, at the size
  // that x should take them. At rank zero there is always one, unless C is zero.
  LowRank<T> new_terms(Random& random) const {
    const auto C = data_->cauchy_weighted(factors_, width_);
    LowRank<T> terms = leading_terms_outside(*C, x_, random);
    if (terms.rank() == 0) return terms;
    const double rounding = tuning::kZeroTermRoundings * epsilon<T> * mean_weight_ * x_.norm();
    const Index clear =
        count_above(terms.s, std::max({edge_, rounding, tuning::kComparableTerm * terms.s[0]}));
    terms = truncate(terms, std::max<Index>(clear, rank() == 0));
    terms.s = (terms.s.array() - edge_).max(tuning::kLeastNewTerm * edge_) / mean_weight_;
    return terms;
  }

  // The strongest new term, over the edge.
  double clearance(Random& random) const {
    const auto C = data_->cauchy_weighted(factors_, width_);
    const LowRank<T> terms = leading_terms_outside(*C, x_, random);
    return terms.rank() > 0 ? terms.s[0] / edge_ : 0;
  }

  void add(const LowRank<T>& terms) {
    append(factors_, terms, 1);
    x_ = svd_of_product(factors_);
    steps_ = 0;
    earlier_noise_ = HUGE_VAL;
    evaluate();
  }

  // Whether it is stationary only once a step is a small share of the error that the noise causes,
  // rather than as soon as new terms would show.
  void set_settling(bool settling) { settling_ = settling; }

  double deviations() const { return deviations_; }
  void set_deviations(double deviations) {
    deviations_ = deviations;
    evaluate();
  }

  // The first term need not then earn its place.
  void free_first_term() { first_is_free_ = true; }

  const LowRank<T>& x() const { return x_; }
  const FactorPair<T>& factors() const { return factors_; }
  Index rank() const { return x_.rank(); }
  double noise() const { return noise_; }
  double width() const { return width_; }
  double norm() const { return norm_; }

 private:
  using Values = Buffer<Real<T>>;

  void evaluate() {
    factors_ = balance(x_);
    noise_ = rough_noise(*data_, factors_);
    const double wanted = std::max(deviations_ * noise_, tuning::kWidthMargin * worst_error_);
    if (!settling_ || wanted < tuning::kWidthStep * width_) width_ = above_rounding<T>(wanted);
    leverage_ = {leverages(x_.U), leverages(x_.V)};
    squares_ = data_->cauchy_sweep(factors_, width_, leverage_, D_, curvature_);
    mean_weight_ = dot(leverage_.right, curvature_.right);
    const auto free = [&](Index side) { return std::max<double>(side - rank(), 1); };
    edge_ = tuning::kEdgeMargin *
            (std::sqrt(squares_ / free(data_->rows())) + std::sqrt(squares_ / free(data_->cols())));
    decrease_ = worst_error_ = 0;
    if (rank() == 0) return;

    ridge_ =
        edge_ * edge_ / (edge_ + mean_weight_ / tuning::kRidgeReach * x_.s.array()).max(DBL_MIN);
    if (first_is_free_) ridge_[0] = 0;
    scale(D_.left, factors_.left, curvature_.left, data_->counts().left, data_->cols(),
          leverage_.right);
    scale(D_.right, factors_.right, curvature_.right, data_->counts().right, data_->height(),
          leverage_.left);
  }

  // They sum to 1. At rank zero they are even.
  static Values leverages(const Factor<T>& U) {
    Values shares(U.rows(), Real<T>(1) / U.height().all);
    if (U.cols() == 0) return shares;
    hermitian_forms(U, Small<T>(Small<T>::Identity(U.cols(), U.cols()) / U.cols()), shares);
    return shares;
  }

  // Turns C R into D.
  void scale(Factor<T>& D, const Factor<T>& L, const Values& curvature, const Values& counts,
             const Height& other_side, const Values& other_leverage) {
    double gain = 0, largest_change = 0;  // |D_i R'|^2
    for (Index i = 0; i < D.rows(); ++i) {
      const double h = curvature[i] * curvature_spread(counts[i], other_side.all, rank());
      double change = 0;
      for (Index k = 0; k < rank(); ++k) {
        const double stiffness = h * x_.s[k] + ridge_[k];
        const Wide<T> pull = Wide<T>(D.row(i)[k]) - ridge_[k] * Wide<T>(L.row(i)[k]);
        const Wide<T> move = stiffness > DBL_MIN ? pull / stiffness : 0;
        D.row(i)[k] = static_cast<T>(move);
        gain += stiffness * Eigen::numext::abs2(move);
        change += x_.s[k] * Eigen::numext::abs2(move);
      }
      largest_change = std::max(largest_change, change);
    }
    decrease_ += total(D.height(), gain);
    const double evenness = dot(other_side, other_leverage, other_leverage);
    worst_error_ =
        std::max(worst_error_, std::sqrt(largest(D.height(), largest_change) * evenness));
  }

  void advance(Factor<T>& L, const Factor<T>& D, double step) const {
    const SmallVector inverse = x_.s.cwiseMax(DBL_MIN).cwiseInverse();
    remove_shared_part(L, Small<T>(inverse.template cast<Wide<T>>().asDiagonal()), D, step / 2);
    combine(1.0, L, step, D);
  }

  const RobustData<T>* data_;
  LowRank<T> x_;
  FactorPair<T> factors_, D_;
  LineValues<Real<T>> leverage_, curvature_;
  SmallVector ridge_;
  double deviations_, norm_;
  double noise_ = 0, earlier_noise_ = HUGE_VAL, width_ = 0;
  double squares_ = 0, decrease_ = 0;  // |C|^2, and what a whole step would remove of it.
  double mean_weight_ = 0, edge_ = 0, worst_error_ = 0;
  Index steps_ = 0;  // Since terms were added.
  bool settling_ = false, first_is_free_ = false;
};

}  // namespace lrcore
