// The mean of several Gaussian mixtures, which follows a curved table. They see each column through
// a warp that takes it halfway to its normal scores.
#pragma once

#include "linalg/random.hpp"
#include "solvers/bayes/gaussian/covariance.hpp"
#include "solvers/bayes/parts.hpp"

namespace lrcore {

// Piecewise linear and ascending, with a row of knots for each column.
struct Warp {
  Warp() = default;
  explicit Warp(const GapRows& rows);

  GapRows applied_to(GapRows rows) const;
  float undone(Index col, float warped) const;
  bool has_two_values(Index col) const;
  SmallVector floors() const;  // What is added to each variance of a part.

  Matrix<float> from, to;
};

struct Mixture {
  // From k-means on randomly weighted columns of the rows, which `whole` fills.
  static Mixture seeded(const GapRows& rows, const std::vector<Index>& some, const Spread& whole,
                        const Warp& warp, Index size, const Random& random);
  // Rounds of EM on these rows, which have these weights, or all 1.
  void improve(const GapRows& rows, const std::vector<Index>& some, const Spread& whole,
               const Warp& warp, int rounds, const float* weights = nullptr);

  // Of each of a block's rows in each part. Only those are tried that `earlier` gave any.
  Matrix<float> shares(GapBlock& block, const std::vector<Index>& some,
                       const Matrix<float>* earlier = nullptr) const;

  std::vector<Gaussian> parts;
  SmallVector log_weights;
};

struct Mixtures {
  // Of a block's warped rows: the means and variances of their free cells, with the warp undone.
  void predict(const GapRows& rows, GapBlock& block, const std::vector<Index>& some,
               Matrix<float>& means, Matrix<float>& variances) const;
  void keep(Store& store, Index size);

  Warp warp;
  std::vector<Mixture> members;
};

void keep(Store& store, const std::string& name, Gaussian& gaussian, Index size);

}  // namespace lrcore
