// Limited-memory BFGS on the stress of points x_i,
//
//     f(X) = sum over edges of w_ij (|x_i - x_j| - d_ij)^2.
//
// The stress of a large graph bends as an elastic sheet does, so steps point by point would take as
// long as the sheet is wide. The preconditioner also moves runs of 4, 16, 64... consecutive points
// as one, which suits points that are numbered by their place.
#pragma once

#include <deque>

#include "solvers/engine/method.hpp"
#include "solvers/positions/graph.hpp"

namespace lrcore::positions {

class StressDescent final : public Method<double> {
 public:
  // It borrows all three, and moves x. The weights are in the order of the graph's lengths. Points
  // whose `freedom` is 0 stay where they are.
  StressDescent(const Graph& graph, const Eigen::ArrayXd& weights, const Eigen::ArrayXd& freedom,
                Points& x, double least_decrease);

  void step() override;
  Progress progress() const override;
  // U is the points, and no SVD.
  LowRank<double> iterate() const override;
  bool latest_is_best() const override { return true; }

  double stress() const { return sums_[0]; }

 private:
  struct Move {
    Points step, change;  // Of x, and of the gradient.
    double curvature;     // Their inner product.
  };

  // The stress and the plain squared misfit, each counted twice. The gradient is of a quarter of
  // it.
  Eigen::Array2d evaluate(const Points& x, Points& gradient) const;
  Points preconditioned(const Points& g) const;
  Points direction() const;

  const Graph& graph_;
  const Eigen::ArrayXd &weights_, &freedom_;
  Points& x_;
  const double least_decrease_, squared_lengths_, rounding_;
  std::vector<Eigen::ArrayXd> compliances_;  // Of each level's runs: 1 / the weight that leaves it.
  Points gradient_;
  Eigen::Array2d sums_;
  std::deque<Move> moves_;  // The latest first.
  double scale_ = 1;        // Of the preconditioner.
  int still_steps_ = 0;
  bool stuck_ = false;
};

}  // namespace lrcore::positions
