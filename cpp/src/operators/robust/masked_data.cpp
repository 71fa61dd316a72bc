#include <algorithm>
#include <mutex>

#include "kernels/dispatch.hpp"
#include "linalg/vectors.hpp"
#include "lrcore/robust_data.hpp"
#include "operators/general/owning_map.hpp"
#include "operators/mask/filled_tile.hpp"
#include "operators/mask/tile_access.hpp"
#include "operators/mask/tiled_mask.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

using kernels::Loss;

// The values are limited to where their squares are finite.
template <class T>
Real<T> weight_of(Loss loss, T e, double threshold) {
  const auto floor = static_cast<Real<T>>(threshold * threshold), square = Eigen::numext::abs2(e);
  return loss == Loss::huber ? std::sqrt(floor / std::max(square, floor))
                             : floor / (floor + square);
}

// Adds a sweep's sums to `descent` and `curvature`, and returns |C|^2. Real values that are
// gathered have one kernel for it all. Others are weighed between the products, while in cache.
template <class T>
double sweep_tiles(const TiledPattern& pattern, const Measurements<T>& values,
                   const FactorPair<T>& x, Loss loss, double threshold,
                   const LineValues<Real<T>>& leverage, FactorPair<T>& descent,
                   LineValues<Real<T>>& curvature) {
  const auto kernel = kernels::tile_kernels<T>(x.left.cols());
  return sum_over_tiles(pattern, 0.0, [&](const PlacedTile& placed, double& sum) {
    const Index i = placed.first_row, j = placed.first_col;
    const kernels::Tile tile = sized_for(placed, x.left);
    const T* b = &values[placed.first_entry];
    // Turns these entries of the estimate into C's.
    const auto weigh = [&](Index first, Index count, T* c) {
      double squares = 0;
      for (Index k = 0; k < count; ++k) {
        const Index row = i + tile.entries[first + k].row, col = j + tile.entries[first + k].col;
        const T e = b[first + k] - c[k];
        const Real<T> weight = weight_of(loss, e, threshold);
        curvature.left[row] += weight * leverage.right[col];
        curvature.right[col] += weight * leverage.left[row];
        c[k] = weight * e;
        squares += Eigen::numext::abs2(c[k]);
      }
      sum += squares;
    };
    if (FilledTile<T>::pays(placed, x.rank())) {
      FilledTile<T>(placed).descend(x, descent, weigh);
    } else if constexpr (is_complex<T>) {
      Buffer<T> c(tile.size);
      kernel.sample(tile, corner(placed, x), c.data());
      weigh(0, tile.size, c.data());
      kernel.add_product(tile, c.data(), x.right.row(j), descent.left.row(i));
      kernel.add_adjoint_product(tile, c.data(), x.left.row(i), descent.right.row(j));
    } else {
      sum += kernel.clipped_sweep(tile, b, corner(placed, x),
                                  {loss,
                                   static_cast<T>(threshold),
                                   {&leverage.left[i], &leverage.right[j]},
                                   {descent.left.row(i), descent.right.row(j)},
                                   {&curvature.left[i], &curvature.right[j]}});
    }
  });
}

}  // namespace

template <class T>
MaskedData<T>::MaskedData(const Mask<T>& mask, Measurements<T> values, Survey<T> survey)
    : RobustData<T>(std::move(survey), mask.height()),
      mask_(mask),
      values_(mask.tiled().to_tile_order(values)) {
  require(mask.cols() == this->cols(), "the mask and its survey disagree in size");
  require(std::all_of(values.begin(), values.end(),
                      [](T value) { return Eigen::numext::isfinite(value); }),
          "every value must be finite; leave what is missing out of the mask");
  rescale_within_range(values_, this->exponent());
}

template <class T>
const Measurements<T>& MaskedData<T>::values() const {
  static std::mutex first_use;
  const std::lock_guard<std::mutex> lock(first_use);
  if (!in_row_order_) {
    in_row_order_ = std::make_shared<Measurements<T>>(mask_.tiled().to_row_order(values_));
  }
  return *in_row_order_;
}

template <class T>
double MaskedData<T>::sweep(const FactorPair<T>& x, double threshold,
                            const LineValues<Real<T>>& leverage, FactorPair<T>& descent,
                            LineValues<Real<T>>& curvature) const {
  this->clear(x.rank(), descent, curvature);
  const double squares = sweep_tiles(mask_.pattern(), values_, x, Loss::huber, threshold, leverage,
                                     descent, curvature);
  return this->finish(squares, descent, curvature);
}

template <class T>
double MaskedData<T>::cauchy_sweep(const FactorPair<T>& x, double width,
                                   const LineValues<Real<T>>& leverage, FactorPair<T>& descent,
                                   LineValues<Real<T>>& curvature) const {
  this->clear(x.rank(), descent, curvature);
  const double squares =
      sweep_tiles(mask_.pattern(), values_, x, Loss::cauchy, width, leverage, descent, curvature);
  return this->finish(squares, descent, curvature);
}

template <class T>
std::unique_ptr<LinearMap<T>> MaskedData<T>::clipped(const FactorPair<T>& x,
                                                     double threshold) const {
  return adjoint_of_own(mask_.tiled(), clipped_values(x, threshold));
}

template <class T>
std::unique_ptr<LinearMap<T>> MaskedData<T>::cauchy_weighted(const FactorPair<T>& x,
                                                             double width) const {
  Measurements<T> c;
  mask_.tiled().residual(values_, x, c);
  Blocks(c.size(), 8, 4096).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) c[k] *= weight_of(Loss::cauchy, c[k], width);
  });
  return adjoint_of_own(mask_.tiled(), std::move(c));
}

template <class T>
Measurements<T> MaskedData<T>::clipped_values(const FactorPair<T>& x, double threshold) const {
  Measurements<T> e;
  mask_.tiled().residual(values_, x, e);
  return clip(e, threshold);
}

template <class T>
double MaskedData<T>::clipped_squares(const FactorPair<T>& x, double threshold) const {
  const Measurements<T> c = clipped_values(x, threshold);
  return dot(this->height(), c, c);
}

#define LRCORE_INSTANTIATE(T) template class MaskedData<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
