// What the two forms of variational Bayes share. A sweep updates each row's posterior, the rows'
// prior and noise, and then the same for the columns.
#pragma once

#include "solvers/bayes/factors/line_priors.hpp"
#include "solvers/bayes/factors/posterior.hpp"
#include "solvers/bayes/order.hpp"
#include "solvers/engine/method.hpp"

namespace lrcore {

struct Offer {
  Index count;
  double noise_cut;  // Until they have formed, the noise is held at this share of itself.
  bool is_in_doubt;  // Then it may be declined, if the residual plainly has nothing to add.
};

class Sweeps : public Method<double> {
 public:
  Sweeps(const Table& table, Chains chains)
      : table_(table),
        of_rows_{chains.rows ? &table.rows() : nullptr},
        of_cols_{chains.cols ? &table.cols() : nullptr} {}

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

  void take_priors(std::optional<MaskPriors> priors);
  bool has_mask_priors() const { return of_rows_.mask.has_value(); }
  std::optional<RowGuide> guide() const;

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

  // On all the lines of the table, and then on one more of each side, which is at the prior.
  Posterior whole_posterior() const;
  LowRank<double> iterate() const final { return {}; }  // Observers are shown the whole model.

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

  const Table& table_;
  PriorSources of_rows_, of_cols_;
  double floor_ = 1;  // That halves the precise cells' advantage.

 private:
  Matrix<double> mask_axes_;  // As in RowGuide.
  Settling settling_{0};
  Index sweeps_ = 0, forming_ = 0;
  Progress progress_{1};
};

}  // namespace lrcore
