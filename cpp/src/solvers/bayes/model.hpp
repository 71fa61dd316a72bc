// What the two forms of variational Bayes share. A sweep updates each row's posterior, the rows'
// prior and noise, and then the same for the columns.
#pragma once

#include "solvers/bayes/mask_prior.hpp"
#include "solvers/bayes/order.hpp"
#include "solvers/bayes/posterior.hpp"
#include "solvers/engine/method.hpp"

namespace lrcore {

struct Offer {
  Index count;
  double noise_cut;  // Until they have formed, the noise is held at this share of itself.
  bool is_in_doubt;  // Then it may be declined, if the residual plainly has nothing to add.
};

class BayesModel : public Method<double> {
 public:
  BayesModel(const Table& table, Chains chains) : table_(table), chains_(chains) {}

  virtual Index rank() const = 0;
  virtual Posterior posterior() const = 0;
  // Of a cell, without its noise; and u_i v_j.
  virtual Prediction value_at(Index row, Index col) const = 0;
  virtual double noise_at(Index row, Index col) const = 0;
  // Of a line's (offset, factors).
  virtual Eigen::RowVectorXd row_mean(Index row) const = 0;
  virtual Eigen::RowVectorXd col_mean(Index col) const = 0;
  // From now on it fits all the modelled cells.
  virtual void add_held_out() = 0;
  // Adds the residual's leading components. Returns false if it declines to.
  virtual bool grow(const Offer& offer, Random& random) = 0;
  // Drops the components that explain nothing, and returns whether there were any.
  virtual bool prune() = 0;
  // For undoing an offer that did harm.
  virtual void remember() = 0;
  virtual void go_back() = 0;

  // From now on, if there are any, they take the place of the lines' order.
  void take_priors(std::optional<MaskPriors> priors) { mask_priors_ = std::move(priors); }
  std::optional<RowGuide> guide() const {
    if (!mask_priors_) return std::nullopt;
    return mask_priors_->guide(posterior().rows);
  }

  // Of a cell, noise included.
  Prediction predict(const HeldOutCell& cell) const {
    const Prediction p = value_at(cell.row, cell.col);
    return {p.mean,
            p.variance + noise_at(cell.row, cell.col) / floored_weight(cell.variance, floor_)};
  }

  void begin_run(Settling settling) {
    settling_ = settling;
    sweeps_ = 0;
    progress_.stationary = false;
  }

  void step() final {
    const bool is_forming = forming_ > 0;
    const Sweep done = sweep(is_forming);
    forming_ -= is_forming;
    const bool still =
        !is_forming && done.moved <= settling_.tolerance * settling_.tolerance * done.squares;
    progress_ = {done.residual, still || ++sweeps_ >= settling_.most_sweeps};
  }

  Progress progress() const final { return progress_; }
  bool latest_is_best() const final { return true; }

  // On all the lines of the table.
  Posterior whole_posterior() const {
    Posterior p = posterior();
    const double of_rows = chains_.rows ? fitted_correlation(table_.rows(), p.rows, p.cols) : 0,
                 of_cols = chains_.cols ? fitted_correlation(table_.cols(), p.cols, p.rows) : 0;
    p.rows = on_all_lines(std::move(p.rows), table_.rows(), of_rows);
    p.cols = on_all_lines(std::move(p.cols), table_.cols(), of_cols);
    return p;
  }
  LowRank<double> iterate() const final {
    const Posterior p = whole_posterior();
    return expected_matrix(p.rows, p.cols);
  }

 protected:
  // The residual is relative. The squares, of the residual and of the move, have the same weights.
  struct Sweep {
    double residual, squares, moved;
  };

  // If every column is constant, its centre is already exact.
  static double relative(double squares, double squared_norm) {
    return squared_norm > 0 ? std::sqrt(squares / squared_norm) : 0;
  }

  // While new components form, the noise is held, and nothing is pruned.
  virtual Sweep sweep(bool is_forming) = 0;
  void let_components_form(Index sweeps) { forming_ = sweeps; }
  void forget_residual() { progress_ = {1}; }

  // If the cells have weights. It keeps the lists and the noise in step.
  template <class T>
  void learn_floor(LineLists<T>& lists, SmallVector& col_noise, LinePrior& col_prior);

  MaskPrior* mask_prior_of_rows() { return mask_priors_ ? &mask_priors_->rows : nullptr; }
  MaskPrior* mask_prior_of_cols() { return mask_priors_ ? &mask_priors_->cols : nullptr; }

  bool may_chain(const Axis& axis) const {
    return &axis == &table_.rows() ? chains_.rows : chains_.cols;
  }

  const Table& table_;
  const Chains chains_;
  std::optional<MaskPriors> mask_priors_;
  double floor_ = tuning::kFirstFloor;

 private:
  Settling settling_{0};
  Index sweeps_ = 0, forming_ = 0;
  Progress progress_{1};
};

}  // namespace lrcore
