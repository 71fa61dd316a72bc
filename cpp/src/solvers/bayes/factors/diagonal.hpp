// Variational Bayes with a diagonal covariance per line, in single precision. A sweep costs the
// rank per observation. After each, the factors are turned to their principal axes, where the
// posteriors are nearly uncorrelated; that is what makes the diagonal enough.
#pragma once

#include "operators/regressions/line_regressions.hpp"
#include "solvers/bayes/factors/sweeps.hpp"

namespace lrcore {

class DiagonalSweeps final : public Sweeps {
 public:
  // With no start, it begins with the offsets alone.
  DiagonalSweeps(const Table& table, Chains chains, const Posterior* start = nullptr);

  Index rank() const override { return rows_.means.cols() - 2; }
  Posterior posterior() const override;
  Prediction value_at(Index row, Index col) const override;
  double noise_at(Index row, Index col) const override {
    return rows_.noise[row] * cols_.noise[col];
  }
  Eigen::RowVectorXd row_mean(Index row) const override { return rows_.mean_of(row); }
  Eigen::RowVectorXd col_mean(Index col) const override { return cols_.mean_of(col); }
  void add_held_out() override;
  bool prune() override;
  bool grow(const Offer& offer, Random& random) override;

  void remember() override { remembered_.emplace(rows_, cols_, mean_square_, floor_); }
  void go_back() override {
    std::tie(rows_, cols_, mean_square_, floor_) = *remembered_;
    lists_->weigh(floor_);
  }

  bool is_lenient() const { return rows_.regressors.ridge_share < 1; }
  void set_lenient(bool lenient) {
    rows_.regressors.ridge_share = cols_.regressors.ridge_share =
        lenient ? tuning::kLenientRidge : 1;
  }

  // What ignoring the correlations costs the worse side, in nats per line and component.
  double loss_per_component() const;

 private:
  struct Side {
    explicit Side(const Axis& axis);

    Eigen::RowVectorXd mean_of(Index line) const {
      return means.eigen().row(line).tail(prior.mean.size()).cast<double>();
    }
    // `prior` has only the variance that the sources do not explain.
    Beliefs beliefs(const PriorSources& sources) const;
    void take_up(const Beliefs& beliefs);
    void learn_prior(const PriorSources& sources, bool is_forming);
    void transform(const Matrix<double>& M);
    void append(const ConstView<float>& factors, double variance);

    const Axis* axis;
    Factor<float> means, variances;  // Of z.
    SmallVector noise;
    LinePrior prior;
    Matrix<double> squares;  // The mean of E[z] E[z]'.
    SmallVector mean_variances;
    DiagonalRegressors regressors;  // For the other side.
  };

  Sweep sweep(bool is_forming) override;
  LineErrors update(const LineList<float>& data, Side& other, Side& own, PriorSources& sources,
                    bool is_forming);
  bool turn(bool may_prune);
  double mean_square_move();
  LowRank<float> leading_directions(Random& random);

  std::optional<LineLists<float>> lists_;
  Side rows_, cols_;
  std::optional<std::tuple<Side, Side, double, double>> remembered_;
  double mean_square_ = 1;      // Of the weighted residual.
  std::vector<float> sampled_;  // Some fitted values, after the last sweep.
};

}  // namespace lrcore
