#include "solvers/admira/psd_pairs.hpp"

#include <algorithm>
#include <numeric>

#include "operators/coverage.hpp"
#include "operators/mask/tiled_mask.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

template <class T>
class Folding {
 public:
  Folding(const Mask<T>& mask, const Measurements<T>& b, const Buffer<double>& weights)
      : pattern_(mask.pattern()), by_row_(b), by_col_(by_column(b)), row_weights_(weights) {
    if (weights.empty()) return;
    col_weights_ = by_column(weights);
    heaviest_ = *std::max_element(weights.begin(), weights.end());
  }

  // Calls visit(i, j, value, weight) on each position with i <= j, in order. It merges row i with
  // column i.
  template <class Visit>
  void for_each(const Visit& visit) const {
    const Adjacency &rows = pattern_.by_row(), &cols = pattern_.by_col();
    const Index side = rows.lines();
    for (Index i = 0; i < side; ++i) {
      if (i % 256 == 0) poll_interrupt();
      const auto at = [&](const Adjacency& lines, Index k) -> Index {
        return k < lines.offsets[i + 1] ? lines.indices[k] : side;
      };
      Index across = rows.offsets[i], down = cols.offsets[i];
      while (at(rows, across) < i) ++across;
      while (at(cols, down) <= i) ++down;
      for (Index j; (j = std::min(at(rows, across), at(cols, down))) < side;) {
        const bool is_across = at(rows, across) == j, is_down = at(cols, down) == j;
        const double u = is_across ? weight(row_weights_, across) : 0,
                     v = is_down ? weight(col_weights_, down) : 0;
        T value = u > 0 ? static_cast<Real<T>>(u / (u + v)) * by_row_[across] : 0;
        if (v > 0) value += static_cast<Real<T>>(v / (u + v)) * Eigen::numext::conj(by_col_[down]);
        if (u + v > 0) visit(i, j, value, (u + v) / ((u > 0) + (v > 0)));
        across += is_across;
        down += is_down;
      }
    }
  }

 private:
  template <class Value>
  Buffer<Value> by_column(const Buffer<Value>& values) const {
    return pattern_.in_column_major_order(pattern_.arrange(values.data()));
  }
  double weight(const Buffer<double>& weights, Index k) const {
    return weights.empty() ? 1 : weights[k] / heaviest_;
  }

  const TiledPattern& pattern_;
  const Measurements<T>& by_row_;
  const Measurements<T> by_col_;
  const Buffer<double>& row_weights_;
  Buffer<double> col_weights_;
  double heaviest_ = 1;
};

}  // namespace

template <class T>
Pairs<T> fold(const Mask<T>& mask, const Measurements<T>& b, const Buffer<double>& weights,
              Index fewest) {
  const Folding<T> folding(mask, b, weights);
  Index count = 0;
  folding.for_each([&](Index i, Index j, T, double) { count += i < j; });

  const Index side = mask.cols();
  Adjacency upper{Buffer<Index>(side + 1, 0), {}};
  Measurements<T> values;
  Buffer<double> kept;
  Diagonal diagonal{SmallVector::Zero(side), SmallVector::Zero(side), SmallVector::Zero(side)};
  folding.for_each([&](Index i, Index j, T value, double weight) {
    if (i == j && count >= fewest) {
      diagonal.values[i] = std::real(value);
      diagonal.weights[i] = weight;
      return;
    }
    ++upper.offsets[i + 1];
    upper.indices.push_back(static_cast<std::int32_t>(j));
    values.push_back(value);
    if (!weights.empty()) kept.push_back(weight);
    diagonal.degrees[i] += weight;
    diagonal.degrees[j] += weight;
  });
  std::partial_sum(upper.offsets.begin(), upper.offsets.end(), upper.offsets.begin());
  diagonal.weights /= diagonal.degrees.sum() / 2 / values.size();
  diagonal.degrees /= diagonal.degrees.mean();
  return {
      Mask<T>(std::make_shared<TiledPattern>(positions_of(upper, side), mask.pattern().row_bytes()),
              side),
      std::move(values), std::move(kept), std::move(diagonal)};
}

#define LRCORE_INSTANTIATE(T) \
  template Pairs<T> fold(const Mask<T>&, const Measurements<T>&, const Buffer<double>&, Index);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
