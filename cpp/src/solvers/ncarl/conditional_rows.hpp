// NCARL's update of X. Each row is the mean of a Gaussian vector with covariance C = Q^-1, given
// its observed part m_o under noise of variance gamma. With K = C + gamma I and H = K^-1, there are
// two ways to find it, and a row takes the one with the smaller system:
//
//     observed set o:   z = K_oo^-1 m_o,                         x = z K - gamma z
//     missing set u:    f = m, but f_u = -H_uu^-1 H_uo m_o,      x = f - gamma f H
#pragma once

#include <vector>

#include "lrcore/matrix.hpp"
#include "operators/mask/line_data.hpp"

namespace lrcore {

class ConditionalRows {
 public:
  // It borrows the positions.
  ConditionalRows(const Adjacency& positions, Buffer<double> values, Index cols, double gamma);

  Factor<double> zero_filled() const;
  double squared_misfit(const Factor<double>& X) const;

  // Replaces X, and returns the squared norms of the change and of the new X. It overwrites Q and
  // `spare`, which has Q's shape. Throws std::domain_error if rounding leaves Q indefinite.
  Eigen::Array2d update(Factor<double>& Q, Factor<double>& spare, Factor<double>& X) const;

 private:
  // Each fills row k of `out` with the answer for rows[k].
  void from_observed(const Index* rows, const Factor<double>& K, const View<double>& out) const;
  void from_missing(const Index* rows, const Factor<double>& H, const View<double>& out) const;

  std::vector<Index> observed_in(Index row) const;
  void scatter(Index row, double* out) const;

  const Adjacency& positions_;
  Buffer<double> values_;
  Index cols_;
  double gamma_;
  std::vector<Index> mostly_missing_, mostly_observed_;
};

}  // namespace lrcore
