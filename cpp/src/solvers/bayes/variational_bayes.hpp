// A sweep updates each row's posterior, the rows' prior, and then the same for the columns.
#pragma once

#include "solvers/bayes/components.hpp"
#include "solvers/bayes/tuning.hpp"
#include "solvers/engine/driver.hpp"

namespace lrcore {

class VariationalBayes final : public Method<double> {
 public:
  VariationalBayes(const Problem<double>& problem, Model& model, double tolerance, Random& random)
      : problem_(problem),
        by_row_(by_rows(problem.A, problem.b)),
        by_col_(by_cols(problem.A, problem.b)),
        model_(model),
        tolerance_(tolerance),
        random_(random) {
    measure();
  }

  void step() override {
    if (age_ > 0 &&
        age_ % (model_.rank() == 0 ? tuning::kOffsetSweeps : tuning::kReviewPeriod) == 0)
      review();
    const bool learn_noise = ++age_ > patience_;
    update(by_row_, model_.cols, model_.rows, learn_noise, tuning::kRowNoiseWeight);
    update(by_col_, model_.rows, model_.cols, learn_noise, tuning::kColNoiseWeight);

    Measurements<double> move = e_;
    measure();
    combine(1.0, move, -1.0, e_);
    progress_.stationary = model_.rank_is_settled && age_ > patience_ + tuning::kFreeNoiseSweeps &&
                           dot(move, move) <= tolerance_ * tolerance_ * square_;
    if (progress_.stationary && prune(model_, problem_.A)) measure();
  }

  Progress progress() const override { return progress_; }
  LowRank<double> iterate() const override {
    return svd_of_product(expected_factors(model_.rows, model_.cols));
  }
  bool latest_is_best() const override { return true; }

  // An exact fit may come before any review has removed what it does not need.
  Outcome<double> pruned_exact_fit() {
    prune(model_, problem_.A);
    measure();
    return {iterate(), Status::tolerance, progress_.residual};
  }

 private:
  void update(const LineData& data, const Beliefs& other, Beliefs& own, bool learn_noise,
              double least_weight) {
    const SmallVector squares = update_posteriors(data, other, order_correlation(own), own);
    learn_prior(own);
    if (!learn_noise) return;
    learn_noise_prior(data, squares, least_weight, own.prior);
    update_noise(data, squares, own);
  }

  void measure() {
    square_ = problem_.A.residual(problem_.b, expected_factors(model_.rows, model_.cols), e_);
    progress_ = {problem_.relative(square_)};
  }

  void review() {
    if (prune(model_, problem_.A) || model_.rank() == model_.max_rank)
      model_.rank_is_settled = true;
    if (model_.rank_is_settled) return;
    grow(model_, problem_.A, e_, square_, random_);
    age_ = 0;
    patience_ = tuning::kNoiseHeldSweeps;
  }

  const Problem<double>& problem_;
  const LineData by_row_, by_col_;
  Model& model_;
  const double tolerance_;
  Random& random_;
  Measurements<double> e_;
  double square_ = 0;
  Index age_ = 0,
        patience_ = 0;  // Sweeps since the last growth, and how many of them hold the noise.
  Progress progress_{1};
};

}  // namespace lrcore
