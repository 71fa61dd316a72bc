// A fit at the observations that a survey sampled. Every shard gets the whole sample's answers.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "linalg/across.hpp"
#include "linalg/quantile.hpp"
#include "lrcore/robust_data.hpp"

namespace lrcore {

template <class T>
class SampledFit {
 public:
  SampledFit(const RobustData<T>& data, const FactorPair<T>& x)
      : data_(&data), estimates_(data.survey().values.size()) {
    entries_of_product(x.left, SmallVector::Ones(x.rank()), x.right, data.survey().rows.data(),
                       data.survey().cols.data(), estimates_.size(), estimates_.data());
  }

  // |E|, except where Y and the fit are both zero: blank entries say nothing of the noise.
  std::vector<double> residual_sizes() const {
    const Buffer<T>& values = data_->survey().values;
    std::vector<double> sizes;
    sizes.reserve(values.size());
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double size = std::abs(values[k] - estimates_[k]);
      if (size > 0 || (size == 0 && values[k] != T{0})) sizes.push_back(size);
    }
    const Peers* peers = data_->height().peers;
    return peers ? peers->gather(sizes) : sizes;
  }

  std::vector<double> nonzero_residual_sizes() const {
    std::vector<double> sizes = residual_sizes();
    sizes.erase(std::remove(sizes.begin(), sizes.end(), 0.0), sizes.end());
    return sizes;
  }

  // Of the entries with |E| above the cutoff: their share of the squared change from this fit to a
  // later one, less their share of the entries.
  double excess_change_beyond(double cutoff, const SampledFit& later) const {
    const Buffer<T>& values = data_->survey().values;
    Eigen::Vector4d sums = Eigen::Vector4d::Zero();
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double change = std::norm(Wide<T>(later.estimates_[k] - estimates_[k]));
      const double beyond = std::abs(values[k] - estimates_[k]) > cutoff;
      sums += Eigen::Vector4d(beyond * change, change, beyond, 1);
    }
    sums = total(data_->height(), sums);
    return sums[1] > 0 ? sums[0] / sums[1] - sums[2] / sums[3] : 0;
  }

  // The mean of Cauchy's loss at this width, where no |E| counts for more than the cutoff.
  double capped_loss(double width, double cutoff) const {
    const Buffer<T>& values = data_->survey().values;
    Eigen::Vector2d sums(0, values.size());
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double size = std::min<double>(cutoff, std::abs(values[k] - estimates_[k]));
      sums[0] += std::log1p(std::pow(size / width, 2));
    }
    sums = total(data_->height(), sums);
    return sums[0] / sums[1];
  }

 private:
  const RobustData<T>* data_;
  Buffer<T> estimates_;
};

}  // namespace lrcore
