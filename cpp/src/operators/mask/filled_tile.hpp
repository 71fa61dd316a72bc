// A tile of a mask that is full enough to be taken a strip of rows at a time: as a dense matrix
// with zeros in its gaps, or by the kernels of patch_kernels.hpp. Both do several multiply-adds in
// the time that gathering takes for one.
#pragma once

#include "kernels/tiled_pattern.hpp"
#include "lrcore/low_rank.hpp"

namespace lrcore {

// Each function is the one of kernels::TileKernels with that name, but takes whole factors. Arrays
// of values start at the tile's first entry. It borrows the tile.
template <class T>
class FilledTile {
 public:
  // Whether it is faster than the gathering kernels, for factors of this rank.
  static bool pays(const PlacedTile& tile, Index rank);

  explicit FilledTile(const PlacedTile& tile) : tile_(tile) {}

  void sample(const FactorPair<T>& x, T* out) const;
  double residual(const T* b, const FactorPair<T>& x, T* e) const;
  double residual_and_descent(const Real<T>* roots, const T* b, const FactorPair<T>& x, T* e,
                              FactorPair<T>& descent) const;
  void line_sums(const Real<T>* roots, const T* e, const FactorPair<T>& x,
                 const FactorPair<T>& direction, double* sums) const;
  void add_product(const T* values, const Factor<T>& right, Factor<T>& left) const;
  void add_adjoint_product(const T* values, const Factor<T>& left, Factor<T>& right) const;

  // Sets descent += (W Q, W' P). weigh(first, count, values) turns these entries of P Q' into W's.
  using Weigh = std::function<void(Index first, Index count, T* values)>;
  void descend(const FactorPair<T>& x, FactorPair<T>& descent, const Weigh& weigh) const;

 private:
  const PlacedTile& tile_;
};

}  // namespace lrcore
