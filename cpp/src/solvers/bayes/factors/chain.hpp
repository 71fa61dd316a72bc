// The prior of lines that are in order: a stationary first-order chain, in which lines that are g
// places apart have the correlation rho^g. With rho = 0 they are independent.
#pragma once

#include <cmath>

#include "linalg/tall.hpp"
#include "solvers/bayes/factors/tuning.hpp"
#include "solvers/bayes/table.hpp"

namespace lrcore {

// Given the deviations d of its neighbours from the mean, a line has `strength` times the marginal
// precision, and the mean deviation (before d_before + after d_after) / strength.
struct Links {
  Links(double rho_before, double rho_after)
      : before(rho_before / (1 - rho_before * rho_before)),
        after(rho_after / (1 - rho_after * rho_after)),
        strength(1 + before * rho_before + after * rho_after) {}

  double before, after, strength;
};

// It borrows the axis. On a cluster, each shard's rows are a chain of their own.
class Chain {
 public:
  Chain(const Axis& axis, double rho) : places_(axis.places), rho_(rho) {}

  // For a line at this place, between two modelled ones, either of which may be out of range.
  Links links(Index place, Index before, Index after) const {
    const auto correlation = [&](Index line) {
      if (line < 0 || line >= static_cast<Index>(places_.size())) return 0.0;
      const Index gap = std::abs(places_[line] - place);
      return gap == 1 ? rho_ : std::pow(rho_, gap);
    };
    return {correlation(before), correlation(after)};
  }
  Links links(Index line) const { return links(places_[line], line - 1, line + 1); }

 private:
  const std::vector<Index>& places_;
  double rho_;
};

// Sums over a sample of adjacent lines, of the deviations of their (offset, factors) from `mean`,
// in the inner product `metric`.
struct AdjacentPairs {
  template <class T>
  AdjacentPairs(const Axis& axis, const ConstView<T>& z, const SmallVector& mean,
                const Matrix<double>& metric) {
    const Index size = mean.size(), pairs = std::max<Index>(z.rows() - 1, 0);
    const Index stride = 1 + z.height().all / tuning::kEnoughCells;
    Factor<double> earlier(pairs / stride + 1, size), later = earlier;
    Index taken = 0;
    for (Index i = 0; i < pairs; i += stride) {
      if (axis.places[i + 1] != axis.places[i] + 1) continue;
      const auto deviation = [&](Index line) {
        return z.eigen().row(line).tail(size).template cast<double>() - mean.transpose();
      };
      earlier.eigen().row(taken) = deviation(i);
      later.eigen().row(taken++) = deviation(i + 1);
    }
    count = total(z.height(), static_cast<double>(taken));
    products = total(z.height(), metric.cwiseProduct(inner(earlier, later)).sum());
  }

  // Given a line's mean square, over so many independent directions. Zero unless plainly strong.
  double correlation(double mean_square, Index directions) const {
    if (count < tuning::kFewValues || !(mean_square > 0)) return 0;
    const double rho = products / count / mean_square;
    const double least = std::max(tuning::kWeakestCorrelation,
                                  tuning::kSurelyErrors / std::sqrt(count * directions));
    return rho > least ? std::min(rho, tuning::kStrongestCorrelation) : 0;
  }

  double count, products;
};

// For the prior, with this mean and precision. All components count alike, as in its likelihood.
template <class T>
double order_correlation(const Axis& axis, const ConstView<T>& z, const SmallVector& mean,
                         const Matrix<double>& precision) {
  return AdjacentPairs(axis, z, mean, precision).correlation(mean.size(), mean.size());
}

}  // namespace lrcore
