// The model of standardised series, which are the columns here:
//
//     y_j(t) = sum_k b_jk a_k(t) + e_j(t).
//
// Each factor a_k and each residual e_j is a stationary Gaussian process, with its own mix of the
// kernels. So a row of the spectrum has the covariance S = B diag(g) B' + diag(d), by its band.
#pragma once

#include "linalg/random.hpp"
#include "solvers/bayes/series/circle.hpp"

namespace lrcore::series {

struct Process {
  std::vector<Kernel> kernels;
  Matrix<double> loadings;             // B: series by factors.
  Matrix<double> factor_mix, own_mix;  // Kernels by factors, and kernels by series.
  Matrix<double> loading_covariances;  // Of each row of B, packed.
};

// The inverse Q of a covariance of series on a circle.
class Precision {
 public:
  virtual ~Precision() = default;

  virtual void multiply(Matrix<float>& spectrum) const = 0;
  // Bands by series: Q's diagonal, or something near it.
  virtual Matrix<double> diagonal() const = 0;
};

// Of a process, by Woodbury's identity. It borrows the circle.
class ProcessPrecision final : public Precision {
 public:
  ProcessPrecision(const Circle& circle, const Process& process);

  void multiply(Matrix<float>& spectrum) const override;
  Matrix<double> diagonal() const override;

  // Takes the factors' part out of the spectrum, and returns their conditional means.
  Matrix<float> split(Matrix<float>& spectrum) const;
  void divide_by_own(Matrix<float>& spectrum) const;  // By d.
  // Adds a draw from the process. It has the right covariance, and need not be Gaussian.
  void add_draw(Matrix<float>& spectrum, Random& random) const;

  // Each has a row for each band.
  const Matrix<double>& own_precision() const { return own_precision_; }  // 1 / d
  const Matrix<double>& covariances() const { return covariances_; }  // C, of the factors, packed.
  const Matrix<double>& doubt() const { return doubt_; }              // b' C b
  Matrix<double> marginal_power() const;                              // S's diagonal.

 private:
  Matrix<float> split_block(const View<float>& rows, Index first) const;

  const Circle& circle_;
  Matrix<double> factor_power_, own_precision_, covariances_, square_covariances_, doubt_;
  Matrix<float> loadings_, loadings_transposed_, single_own_precision_;
};

// Of further series, whose loadings are not known, given the factors. Each is F z + e, with z
// standard normal, and e of this mix of kernels. It borrows the circle.
class NewSeriesPrecision final : public Precision {
 public:
  NewSeriesPrecision(const Circle& circle, const Matrix<float>& factors, const SmallVector& own_mix,
                     Index series);

  void multiply(Matrix<float>& spectrum) const override;
  Matrix<double> diagonal() const override { return by_band_.replicate(1, series_); }

 private:
  Index series_;
  SmallVector by_band_;
  Eigen::ArrayXf roots_;  // Of 1 / d, for each row.
  Matrix<float> basis_;   // Q = roots (I - basis basis') roots
};

// The packed matrices in these rows, as columns whose product with another is the trace of the two.
Matrix<double> for_traces(const Matrix<double>& packed, Index side);

// Each row r of `rows` becomes r a^-1, for a positive definite matrix that is given packed.
void divide_by_definite(const double* packed, const View<double>& rows);

}  // namespace lrcore::series
