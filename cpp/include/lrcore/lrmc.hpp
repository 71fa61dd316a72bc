// Cai, Kundu, Liu and Yin, "Deeply Learned Robust Matrix Completion for Large-scale Low-rank Data
// Recovery" (2024), arXiv:2501.00677.
#pragma once

#include <optional>
#include <vector>

#include "lrcore/iteration.hpp"
#include "lrcore/robust_data.hpp"

namespace lrcore {

// One learned iteration. Both numbers are ratios, so that they carry over to other problems.
struct Layer {
  double threshold;  // Over the worst line's estimated error; in the first layer, over the start's.
  double step;       // Over the default step.
};

template <class T>
struct RobustSolution {
  Solution<T> fit;
  double cutoff;                // A residual larger than this is an outlier.
  LineValues<Real<T>> support;  // About how many entries of each line are not.
};

// A rank of zero asks it to find the rank, and takes no schedule.
template <class T>
RobustSolution<T> lrmc(const RobustData<T>& data, Index rank, const std::vector<Layer>& schedule,
                       const std::optional<LowRank<T>>& start, const Controls<T>& controls);

// The same with the default schedule and no start. The data are a MaskedData, or from dense_data.
template <class T>
RobustSolution<T> lrmc(const RobustData<T>& data, Index rank, const Controls<T>& controls = {}) {
  return lrmc<T>(data, rank, {}, std::nullopt, controls);
}

// The first iterations on one problem, as a function of their thresholds and steps.
class UnrolledLrmc {
 public:
  // Borrows the data, unless they are a temporary.
  UnrolledLrmc(const MaskedData<double>& data, LowRank<double> truth, Index rank,
               std::uint64_t seed)
      : UnrolledLrmc(detail::borrowed(data), std::move(truth), rank, seed) {}
  UnrolledLrmc(MaskedData<double>&& data, LowRank<double> truth, Index rank, std::uint64_t seed)
      : UnrolledLrmc(detail::taken_over<MaskedData<double>>(std::move(data)), std::move(truth),
                     rank, seed) {}

  struct Evaluation {
    double loss;              // The logarithm of the last iterate's relative error.
    Matrix<double> gradient;  // A row per layer: by the logarithms of its threshold and its step.
  };

  Evaluation evaluate(const std::vector<Layer>& schedule) const;

 private:
  UnrolledLrmc(std::shared_ptr<const MaskedData<double>> data, LowRank<double> truth, Index rank,
               std::uint64_t seed);

  std::shared_ptr<const MaskedData<double>> data_;
  LowRank<double> truth_;
  FactorPair<double> start_;
  double first_threshold_;
};

}  // namespace lrcore
