// Observations Y that may hold outliers, as a robust solver sees them. For a fit x, E = Y - x
// on the observed entries, C is E clipped to a threshold, and W = C / E is each entry's weight.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "lrcore/mask.hpp"
#include "lrcore/stored.hpp"

namespace lrcore {

// A number for each row, and one for each column.
template <class T>
struct LineValues {
  Buffer<T> left, right;
};

// What is known of the observations before any pass over them. A shard surveys its own.
template <class T>
struct Survey {
  LineValues<Real<T>> counts;
  // A random sample, for quantiles. It has a value other than zero if the data do.
  std::vector<Index> rows, cols;
  Buffer<T> values;
};

// The observations that a survey samples: their places in row-major order, ascending, and counted
// from the first row that is here. By default, kSampleSize of all shards' are drawn at random.
using Sample = std::optional<std::vector<Index>>;
inline constexpr Index kSampleSize = 10'000;  // Gives a quartile to about 2%.

template <class T>
Survey<T> survey_of(const Mask<T>& mask, const Measurements<T>& values, const Sample& sample = {});

template <class T>
class RobustData {
 public:
  RobustData(Survey<T> survey, const Height& height);
  virtual ~RobustData() = default;

  const Height& height() const { return height_; }
  Index rows() const { return height_.all; }
  Index cols() const { return static_cast<Index>(counts().right.size()); }
  double size() const { return size_; }
  const LineValues<Real<T>>& counts() const { return survey_.counts; }
  const Survey<T>& survey() const { return survey_; }  // Its values are those of Y.

  // Y is the caller's data divided by 2^exponent(), which brings a typical value near 1.
  int exponent() const { return exponent_; }

  // The lower quartile of |E| over the sample, leaving out zeros; or zero if all are.
  double lower_quartile(const FactorPair<T>& x) const;

  // One pass. For x = P Q' and leverage (u, v), sets descent = (C Q, C' P) and curvature =
  // (W v, W' u), and returns |C|^2.
  virtual double sweep(const FactorPair<T>& x, double threshold,
                       const LineValues<Real<T>>& leverage, FactorPair<T>& descent,
                       LineValues<Real<T>>& curvature) const = 0;

  // The matrix C. It borrows x and this object.
  virtual std::unique_ptr<LinearMap<T>> clipped(const FactorPair<T>& x, double threshold) const = 0;
  virtual double clipped_squares(const FactorPair<T>& x, double threshold) const = 0;  // |C|^2

  // `sweep` and `clipped` for Cauchy's loss: W = 1 / (1 + |E / width|^2), and C = W E. Only the
  // search for a rank needs them. Unless overridden, they throw std::invalid_argument.
  virtual double cauchy_sweep(const FactorPair<T>& x, double width,
                              const LineValues<Real<T>>& leverage, FactorPair<T>& descent,
                              LineValues<Real<T>>& curvature) const;
  virtual std::unique_ptr<LinearMap<T>> cauchy_weighted(const FactorPair<T>& x, double width) const;

  // Each line's sum of W. Unless overridden, it takes a whole `sweep`.
  virtual LineValues<Real<T>> support(const FactorPair<T>& x, double threshold) const;

 protected:
  // Gives the sums of a sweep their shapes, and zeros.
  void clear(Index rank, FactorPair<T>& descent, LineValues<Real<T>>& curvature) const;
  // Completes them with the peers' sums, and returns the whole |C|^2.
  double finish(double squares, FactorPair<T>& descent, LineValues<Real<T>>& curvature) const;

 private:
  Survey<T> survey_;
  Height height_;
  double size_;
  int exponent_ = 0;
};

template <class T>
class MaskedData final : public RobustData<T> {
 public:
  MaskedData(const Mask<T>& mask, const Measurements<T>& values)
      : MaskedData(mask, values, survey_of(mask, values)) {}
  MaskedData(const Mask<T>& mask, Measurements<T> values, Survey<T> survey);

  const Mask<T>& mask() const { return mask_; }
  // Y. The first call makes a copy in the order of the mask's positions.
  const Measurements<T>& values() const;

  double sweep(const FactorPair<T>& x, double threshold, const LineValues<Real<T>>& leverage,
               FactorPair<T>& descent, LineValues<Real<T>>& curvature) const override;
  std::unique_ptr<LinearMap<T>> clipped(const FactorPair<T>& x, double threshold) const override;
  double clipped_squares(const FactorPair<T>& x, double threshold) const override;
  double cauchy_sweep(const FactorPair<T>& x, double width, const LineValues<Real<T>>& leverage,
                      FactorPair<T>& descent, LineValues<Real<T>>& curvature) const override;
  std::unique_ptr<LinearMap<T>> cauchy_weighted(const FactorPair<T>& x,
                                                double width) const override;

 private:
  friend class UnrolledLrmc;

  Measurements<T> clipped_values(const FactorPair<T>& x, double threshold) const;

  Mask<T> mask_;
  Measurements<T> values_;  // In tile order.
  mutable std::shared_ptr<const Measurements<T>> in_row_order_;
};

// An aligned array with NaN for what is missing. Its rows are contiguous, or else its columns are.
// Complex values are stored in the working type.
struct DenseArray {
  const void* values;
  Stored stored;
  bool column_major;
  Index line_bytes;  // From one contiguous line to the next.
};

template <class T>
Survey<T> survey_of(const DenseArray& array, const Height& height, Index cols,
                    const Sample& sample = {});

// Reads the array where it lies, so the array must outlive the result.
template <class T>
std::unique_ptr<RobustData<T>> dense_data(const DenseArray& array, Survey<T> survey,
                                          const Height& height);

// The same for a whole matrix. A temporary is kept alive.
template <class T>
std::unique_ptr<RobustData<T>> dense_data(const ConstView<T>& matrix);
template <class T>
std::unique_ptr<RobustData<T>> dense_data(Factor<T>&& matrix) {
  return dense_data(ConstView<T>(std::move(matrix)));
}

}  // namespace lrcore
