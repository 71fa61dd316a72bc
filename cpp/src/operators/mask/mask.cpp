// Each call checks its arguments, and converts values between the caller's order and the tiles'.
// Solvers convert once, and then use the TiledMask directly.
#include "lrcore/mask.hpp"

#include "operators/coverage.hpp"
#include "operators/general/owning_map.hpp"
#include "operators/general/shapes.hpp"
#include "operators/mask/tiled_mask.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

template <class T>
Mask<T>::Mask(const CompressedRows& positions, Index rank)
    : Mask(positions, rank, positions.rows) {}

template <class T>
Mask<T>::Mask(const CompressedRows& positions, Index rank, const Height& height)
    : Mask(std::make_shared<TiledPattern>(positions, padded_width<T>(rank) * sizeof(T)), height) {}

template <class T>
Mask<T>::Mask(std::shared_ptr<const TiledPattern> pattern, const Height& height)
    : tiled_(std::make_shared<TiledMask<T>>(std::move(pattern), height)) {}

template <class T>
Measurements<T> Mask<T>::arrange(const T* values) const {
  require(values || pattern().size() == 0, "the values are null");
  Measurements<T> copy(pattern().size());
  Blocks(copy.size(), 1, 1 << 16).for_each([&](Index first, Index count) {
    std::copy_n(values + first, count, &copy[first]);
  });
  return copy;
}

template <class T>
Coverage Mask<T>::coverage() const {
  return coverage_of(positions_of(pattern().by_row(), cols()), pattern().col_offsets());
}

template <class T>
const TiledPattern& Mask<T>::pattern() const {
  return tiled_->pattern();
}

template <class T>
Index Mask<T>::rows() const {
  return tiled_->rows();
}

template <class T>
Index Mask<T>::cols() const {
  return tiled_->cols();
}

template <class T>
Index Mask<T>::size() const {
  return tiled_->size();
}

template <class T>
Height Mask<T>::height() const {
  return tiled_->height();
}

template <class T>
double Mask<T>::gain() const {
  return tiled_->gain();
}

template <class T>
std::unique_ptr<Preconditioner<T>> Mask<T>::preconditioner() const {
  return tiled_->preconditioner();
}

template <class T>
void Mask<T>::forward(const FactorPair<T>& x, Measurements<T>& y) const {
  check_factors(*this, x);
  tiled_->forward(x, y);
  y = tiled_->to_row_order(y);
}

template <class T>
double Mask<T>::residual(const Measurements<T>& b, const FactorPair<T>& x,
                         Measurements<T>& e) const {
  check_factors(*this, x);
  const double square = tiled_->residual(tiled_->to_tile_order(b), x, e);
  e = tiled_->to_row_order(e);
  return square;
}

template <class T>
double Mask<T>::residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x,
                                     Measurements<T>& e, FactorPair<T>& descent) const {
  check_factors(*this, x);
  descent = FactorPair<T>::zeros(height(), cols(), x.rank());
  const double square = tiled_->residual_and_descent(tiled_->to_tile_order(b), x, e, descent);
  e = tiled_->to_row_order(e);
  return square;
}

template <class T>
Quartic Mask<T>::change_along(const Measurements<T>& e, const FactorPair<T>& x,
                              const FactorPair<T>& direction) const {
  check_factors(*this, x);
  check_factors(*this, direction);
  require(direction.rank() == x.rank(), "the direction must have the rank of the factors");
  return tiled_->change_along(tiled_->to_tile_order(e), x, direction);
}

template <class T>
std::unique_ptr<LinearMap<T>> Mask<T>::adjoint(const Measurements<T>& y) const {
  return adjoint_of_own(*tiled_, tiled_->to_tile_order(y));
}

template <class T>
NormalEquations<T> Mask<T>::normal_equations(const FactorPair<T>& atoms,
                                             const Measurements<T>& y) const {
  check_factors(*this, atoms);
  return tiled_->normal_equations(atoms, tiled_->to_tile_order(y));
}

template <class T>
std::unique_ptr<LineFits<T>> Mask<T>::line_fits(const Measurements<T>& b) const {
  return tiled_->line_fits(tiled_->to_tile_order(b));
}

template <class T>
Subset<T> Mask<T>::subset(const Measurements<T>& b, const Selection& keep) const {
  require(static_cast<Index>(b.size()) == pattern().size(), kOneValueEach);
  Measurements<T> values = b;
  auto kept = std::make_unique<Mask>(tiled_->select(values, keep), height());
  return {std::move(kept), std::move(values)};
}

template <class T>
std::unique_ptr<Operator<Narrow<T>>> Mask<T>::in_single_precision() const {
  if (std::is_same_v<T, Narrow<T>>) return nullptr;
  return std::make_unique<Mask<Narrow<T>>>(tiled_->shared_pattern(), height());
}

#define LRCORE_INSTANTIATE(T) template class Mask<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
