// Variational Bayes with a full covariance per line, in double precision. A sweep costs the square
// of the rank per observation, and its cube per line.
#pragma once

#include "solvers/bayes/factors/sweeps.hpp"

namespace lrcore {

class FullSweeps final : public Sweeps {
 public:
  FullSweeps(const Table& table, Chains chains, Posterior start);

  Index rank() const override { return p_.rows.side() - 2; }
  Posterior posterior() const override { return {p_.rows, p_.cols, floor_}; }
  Prediction value_at(Index row, Index col) const override;
  double noise_at(Index row, Index col) const override {
    return p_.rows.noise[row] * p_.cols.noise[col];
  }
  Eigen::RowVectorXd row_mean(Index row) const override {
    return means(p_.rows).eigen().row(row).tail(rank() + 1);
  }
  Eigen::RowVectorXd col_mean(Index col) const override {
    return means(p_.cols).eigen().row(col).tail(rank() + 1);
  }
  void add_held_out() override;
  bool prune() override;
  void remember() override { remembered_ = posterior(); }
  void go_back() override { take_up(remembered_); }
  bool grow(const Offer& offer, Random& random) override;

 private:
  Sweep sweep(bool is_forming) override;
  Sweep measure();
  void take_up(Posterior p);

  LineLists<double> lists_;
  Posterior p_, remembered_;
  Buffer<double> residuals_;  // By rows.
  Index age_ = 0;
};

// Each line's Gaussian posterior, given the other side. Returns each line's expected sum of squared
// errors, over the other's noise.
SmallVector update_posteriors(const LineList<double>& data, const Beliefs& other,
                              const LinePriors<double>& priors, Beliefs& own);

}  // namespace lrcore
