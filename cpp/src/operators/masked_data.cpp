#include <algorithm>
#include <mutex>

#include "kernels/dispatch.hpp"
#include "linalg/vectors.hpp"
#include "lrcore/robust_data.hpp"
#include "operators/owning_map.hpp"
#include "operators/tile_access.hpp"
#include "operators/tiled_mask.hpp"
#include "runtime/checks.hpp"

namespace lrcore {

template <class T>
MaskedData<T>::MaskedData(const Mask<T>& mask, Measurements<T> values, Survey<T> survey)
    : RobustData<T>(std::move(survey), mask.height()),
      mask_(mask),
      values_(mask.tiled().to_tile_order(values)) {
  require(mask.cols() == this->cols(), "the mask and its survey disagree in size");
  require(std::all_of(values.begin(), values.end(), [](T value) { return std::isfinite(value); }),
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
double MaskedData<T>::sweep(const FactorPair<T>& x, double threshold, const LineValues<T>& leverage,
                            FactorPair<T>& descent, LineValues<T>& curvature) const {
  this->clear(x.rank(), descent, curvature);
  const auto kernel = kernels::tile_kernels<T>(x.left.cols()).clipped_sweep;
  const double squares =
      sum_over_tiles(mask_.pattern(), 0.0, [&](const PlacedTile& tile, double& sum) {
        const Index i = tile.first_row, j = tile.first_col;
        sum += kernel(sized_for(tile, x.left), &values_[tile.first_entry], corner(tile, x),
                      {static_cast<T>(threshold),
                       {&leverage.left[i], &leverage.right[j]},
                       {descent.left.row(i), descent.right.row(j)},
                       {&curvature.left[i], &curvature.right[j]}});
      });
  return this->finish(squares, descent, curvature);
}

template <class T>
Measurements<T> MaskedData<T>::clipped_values(const FactorPair<T>& x, double threshold) const {
  Measurements<T> e;
  mask_.tiled().residual(values_, x, e);
  return clip(e, threshold);
}

template <class T>
std::unique_ptr<LinearMap<T>> MaskedData<T>::clipped(const FactorPair<T>& x,
                                                     double threshold) const {
  return adjoint_of_own(mask_.tiled(), clipped_values(x, threshold));
}

template <class T>
double MaskedData<T>::clipped_squares(const FactorPair<T>& x, double threshold) const {
  const Measurements<T> c = clipped_values(x, threshold);
  return dot(this->height(), c, c);
}

#define LRCORE_INSTANTIATE(T) template class MaskedData<T>;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
