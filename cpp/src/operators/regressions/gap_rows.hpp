// Dense rows with some free cells, and what a Gaussian over the columns says of those. With P its
// precision, the free cells f of a row d have the mean -inv(P_ff) P_fo d_o and the covariance
// inv(P_ff). So the work follows the gaps, whatever the rank.
#pragma once

#include <vector>

#include "kernels/adjacency.hpp"
#include "lrcore/matrix.hpp"

namespace lrcore {

struct Gaussian {
  Gaussian() = default;
  // Throws std::domain_error unless the covariance is positive definite.
  Gaussian(const SmallVector& mean, Matrix<double> covariance);

  Index size() const { return mean.size(); }
  // For rows of this many values, which the kernel reads as whole vectors.
  static Index stride(Index size) { return (size + 15) / 16 * 16; }

  Eigen::RowVectorXf mean;
  Matrix<float> precision;  // Its rows are padded with zeros.
  double log_det = 0;       // Of the precision.
};

struct GapRows {
  GapRows() = default;
  explicit GapRows(Matrix<float> with_nan);  // Each NaN is a free cell.

  Index size() const { return values.rows(); }
  Index count(Index row) const { return free.offsets[row + 1] - free.offsets[row]; }

  Matrix<float> values;  // With zeros in the free cells.
  Adjacency free;
  // A free cell may have been measured as its target, with the variance 1 / trust. Both are empty
  // if none has.
  Buffer<float> trusts, targets;
  // Or it may be known to lie between limits, which such a measurement then stands in for.
  Buffer<float> lows, highs;
};

// Weighted sums over rows, about a Gaussian's mean, with their free cells' expectations.
struct RowMoments {
  explicit RowMoments(Index size)
      : sums(SmallVector::Zero(size)), products(Matrix<double>::Zero(size, size)) {}
  RowMoments& operator+=(const RowMoments& other) {
    count += other.count, sums += other.sums, products += other.products;
    return *this;
  }

  double count = 0;
  SmallVector sums;
  Matrix<double> products;  // Only the lower triangle.
};

// One task's workspace, for a block of rows at a time.
class GapBlock {
 public:
  static constexpr Index kRows = 256;
  enum Wanted { means, likelihoods, variances };

  explicit GapBlock(const GapRows& rows);

  // Sorts up to kRows rows by their free cells, as the methods below need them.
  void arrange(std::vector<Index>& some) const;

  void condition(const std::vector<Index>& some, const Gaussian& gaussian, Wanted wanted);
  // The same with variances, and it adds the rows to these sums. `weights` has one for each.
  void add_moments(const std::vector<Index>& some, const Gaussian& gaussian, const float* weights,
                   RowMoments& moments);
  // The free cells get a joint draw, from standard normal `noise` that lies as they do.
  void draw(const std::vector<Index>& some, const Gaussian& gaussian, const float* noise);

  // Of the k-th of those rows: less the mean, and with its free cells filled.
  ConstView<float> deviations(Index count) const {
    return {values_.data(), count, cols_, values_.cols()};
  }
  float deviation(Index k, Index col) const { return values_(k, col); }
  float variance(Index k, Index col) const { return variances_(k, col); }
  double log_likelihood(Index k) const { return likelihoods_[k]; }  // But for a constant.

 private:
  void solve(const std::vector<Index>& some, const Gaussian& gaussian, Wanted wanted,
             const float* weights, const float* noise);

  const GapRows& rows_;
  const Index cols_;
  Matrix<float> values_, pulls_, variances_, sum_;
  SmallVector likelihoods_;
  Buffer<float> scratch_;
};

}  // namespace lrcore
