// The function that variable projection minimises, at one Q:
//
//     f(Q) = min over P of  |b - A(P Q')|^2 + sum_k left_k |P_k|^2 + right |Q|^2.
//
// With Q_i the rows of Q that row i observes, and G_i = Q_i' Q_i + diag(left), half its
// Gauss-Newton matrix is
//
//     H = sum_i (I - Q_i G_i^-1 Q_i') (Kronecker) p_i p_i' + right I.
#pragma once

#include "operators/mask/line_data.hpp"
#include "solvers/engine/problem.hpp"

namespace lrcore {

struct Ridges {
  SmallVector left;
  double right = 0;
};

// A small positive definite matrix per line, held as the inverse of its Cholesky factor.
class LineInverses {
 public:
  LineInverses(Index lines, Index rank) : rank_(rank), roots_(lines * rank * rank) {}

  void set(Index line, Matrix<double>& lower);                  // It overwrites the matrix.
  void whiten(Index line, const double* x, double* out) const;  // out = L^-1 x
  void solve(Factor<double>& sides) const;

 private:
  Index rank_;
  Buffer<double> roots_;
};

// It borrows the problem, which is on a mask, and the same observations by rows.
class ProjectedMisfit {
 public:
  ProjectedMisfit(const Problem<double>& problem, const LineData& rows, Factor<double> Q,
                  Ridges ridges);

  const FactorPair<double>& factors() const { return x_; }
  const Ridges& ridges() const { return ridges_; }
  double squared_residual() const { return square_; }
  double value() const;

  Factor<double> descent() const;                       // Minus half the gradient.
  Factor<double> times(const Factor<double>& d) const;  // H d
  Matrix<double> matrix() const;                        // H's lower triangle, for d by rows.
  LineInverses diagonal_blocks(const SmallVector& damping) const;

 private:
  const Problem<double>* problem_;
  const LineData* rows_;
  Ridges ridges_;
  FactorPair<double> x_;
  LineInverses inverses_;  // Of G_i.
  Measurements<double> e_;
  double square_;
};

}  // namespace lrcore
