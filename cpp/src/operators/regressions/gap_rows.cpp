#include "operators/regressions/gap_rows.hpp"

#include <numeric>
#include <stdexcept>

#include "kernels/gap_kernels.hpp"
#include "linalg/gemm.hpp"
#include "linalg/symmetric.hpp"
#include "lrcore/runtime.hpp"
#include "runtime/blas.hpp"

namespace lrcore {

// LAPACK is column-major, so its upper factor is our lower one, L. The precision is L'^-1 L^-1.
Gaussian::Gaussian(const SmallVector& centre, Matrix<double> a)
    : mean(centre.transpose().cast<float>()),
      precision(Matrix<float>::Zero(a.rows(), stride(a.rows()))) {
  const int side = blas_int(a.rows());
  int info = 0;
  blas().dpotrf("U", &side, a.data(), &side, &info);
  if (info != 0) throw std::domain_error("a covariance is not positive definite");
  log_det = -2 * a.diagonal().array().log().sum();
  blas().dtrtri("U", "N", &side, a.data(), &side, &info);
  for (Index i = 0; i < side; ++i) a.row(i).tail(side - 1 - i).setZero();
  Matrix<double> inverse(side, side);
  gemm<double>('C', ConstView<double>(a), ConstView<double>(a), 0, View<double>(inverse));
  precision.leftCols(side) = inverse.cast<float>();
}

GapRows::GapRows(Matrix<float> with_nan)
    : values(std::move(with_nan)), free{Buffer<Index>(values.rows() + 1, 0), {}} {
  const Index cols = values.cols();
  const Blocks blocks(size(), 2 * cols);
  blocks.for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i)
      free.offsets[i + 1] = values.row(i).array().isNaN().count();
  });
  std::partial_sum(free.offsets.begin(), free.offsets.end(), free.offsets.begin());
  free.indices.resize(free.offsets.back());
  blocks.for_each_run([&](Index first, Index end) {
    Buffer<std::int32_t> found(cols + 1);
    for (Index i = first; i < end; ++i) {
      float* row = values.data() + i * cols;
      Index size = 0;
      for (Index j = 0; j < cols; ++j) found[size] = j, size += std::isnan(row[j]);
      for (Index k = 0; k < size; ++k) row[free.indices[free.offsets[i] + k] = found[k]] = 0;
    }
  });
}

GapBlock::GapBlock(const GapRows& rows)
    : rows_(rows),
      cols_(rows.values.cols()),
      values_(Matrix<float>::Zero(std::min(kRows, rows.size()), Gaussian::stride(cols_))),
      variances_(values_.rows(), cols_),
      likelihoods_(values_.rows()) {}

void GapBlock::arrange(std::vector<Index>& some) const {
  std::vector<Index> starts(cols_ + 2, 0), sorted(some.size());
  for (const Index row : some) ++starts[rows_.count(row) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (const Index row : some) sorted[starts[rows_.count(row)]++] = row;
  some.swap(sorted);
}

void GapBlock::solve(const std::vector<Index>& some, const Gaussian& gaussian, Wanted wanted,
                     const float* weights, const float* noise) {
  const Index size = some.size(), stride = values_.cols();
  const Adjacency& free = rows_.free;
  for (Index k = 0; k < size; ++k) {
    values_.row(k).head(cols_) = rows_.values.row(some[k]) - gaussian.mean;
    for (Index at = free.offsets[some[k]]; at < free.offsets[some[k] + 1]; ++at)
      values_(k, free.indices[at]) = 0;
  }
  if (wanted == likelihoods) {
    pulls_.resize(values_.rows(), stride);
    gemm<float>('N', deviations(size), ConstView<float>(gaussian.precision), 0,
                View<float>(pulls_).row_range(0, size));
    for (Index k = 0; k < size; ++k)
      likelihoods_[k] = gaussian.log_det - pulls_.row(k).dot(values_.row(k));
  }

  const kernels::GapKernels kernel = LRCORE_ACTIVE_KERNELS(gaps);
  const Index most = size > 0 ? rows_.count(some.back()) : 0;
  scratch_.resize(std::max<Index>(scratch_.size(), kernel.lanes * (most + 5) * most / 2));
  kernels::FreeRow batch[16];
  for (Index first = 0; first < size; first += kernel.lanes) {
    const Index lanes = std::min(kernel.lanes, size - first);
    for (Index lane = 0, k = first; lane < lanes; ++lane, ++k) {
      const Index at = free.offsets[some[k]];
      const bool is_measured = !rows_.trusts.empty();
      batch[lane] = {free.indices.data() + at,
                     rows_.count(some[k]),
                     is_measured ? rows_.trusts.data() + at : nullptr,
                     is_measured ? rows_.targets.data() + at : nullptr,
                     gaussian.mean.data(),
                     &values_(k, 0),
                     wanted == likelihoods ? &pulls_(k, 0) : nullptr,
                     wanted == variances ? &variances_(k, 0) : nullptr,
                     noise ? noise + at : nullptr,
                     weights ? weights[k] : 1,
                     0};
    }
    kernel.condition(batch, lanes, gaussian.precision.data(), stride,
                     weights ? sum_.data() : nullptr, scratch_.data());
    for (Index lane = 0; lane < lanes && wanted == likelihoods; ++lane)
      likelihoods_[first + lane] = (likelihoods_[first + lane] + batch[lane].evidence) / 2;
    if (most > 64) poll_interrupt();
  }
}

void GapBlock::condition(const std::vector<Index>& some, const Gaussian& gaussian, Wanted wanted) {
  solve(some, gaussian, wanted, nullptr, nullptr);
}

void GapBlock::draw(const std::vector<Index>& some, const Gaussian& gaussian, const float* noise) {
  solve(some, gaussian, means, nullptr, noise);
}

void GapBlock::add_moments(const std::vector<Index>& some, const Gaussian& gaussian,
                           const float* weights, RowMoments& moments) {
  const Index size = some.size();
  if (size == 0) return;
  sum_.setZero(cols_, values_.cols());
  solve(some, gaussian, variances, weights, nullptr);
  pulls_.resize(values_.rows(), values_.cols());
  Eigen::RowVectorXf sums = Eigen::RowVectorXf::Zero(values_.cols());
  for (Index k = 0; k < size; ++k) {
    sums += pulls_.row(k) = weights[k] * values_.row(k);
    moments.count += weights[k];
  }
  moments.sums += sums.head(cols_).cast<double>();
  const ConstView<float> weighted = ConstView<float>(pulls_).row_range(0, size),
                         plain = ConstView<float>(values_).row_range(0, size);
  for (Index first = 0; first < cols_; first += kStrip) {
    const Index height = std::min(kStrip, cols_ - first), width = Gaussian::stride(first + height);
    gemm<float>('C', weighted.columns(first, height), plain.columns(0, width), 1,
                View<float>(sum_).row_range(first, height).columns(0, width));
  }
  for (Index j = 0; j < cols_; ++j)
    moments.products.row(j).head(j + 1) += sum_.row(j).head(j + 1).cast<double>();
}

}  // namespace lrcore
