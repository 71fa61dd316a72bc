#include "operators/mask/whole_tile.hpp"

#include <algorithm>

#include "linalg/gemm.hpp"
#include "lrcore/runtime.hpp"

namespace lrcore {
namespace {

// The rows that are dense at one time. They and the panel's factors stay in L2.
constexpr Index kStripRows = 48;

// The least share of a tile that must be observed is the first, plus the second over the bytes in a
// factor's row. That is where the two break even with AVX2, at ranks from 8 to 200 in both
// precisions. The gathering kernels run at about half the speed of a dense product.
constexpr double kLeastFill = 0.5, kSpreadingBytes = 40;
// A narrower tile costs about as much as one this wide.
constexpr Index kLeastCols = 32;

template <class T>
using Span = Eigen::Map<Eigen::ArrayX<T>>;
template <class T>
using ConstSpan = Eigen::Map<const Eigen::ArrayX<T>>;

// Some rows of a tile, as a dense matrix.
template <class T>
class Strip {
 public:
  explicit Strip(const PlacedTile& tile)
      : tile_(tile), cells_(kStripRows, tile.cols), values_(kStripRows * tile.cols) {}

  // Moves to the next rows that have entries, if there are any.
  bool advance() {
    first_ += count_;
    if (first_ == tile_.size) return false;
    const kernels::Entry* begin = tile_.entries + first_;
    top_ = begin->row;
    const auto* end = std::partition_point(begin, tile_.entries + tile_.size, [&](auto entry) {
      return entry.row < top_ + kStripRows;
    });
    count_ = end - begin;
    height_ = end[-1].row + 1 - top_;
    return true;
  }

  // Its entries are these among the tile's.
  Index first() const { return first_; }
  Index count() const { return count_; }

  // The tile's rows of Q, as the columns that `multiply` takes.
  Factor<T> turned(const Factor<T>& right) const {
    return adjoint_of<T>(right.row_range(tile_.first_col, tile_.cols));
  }

  // cells = P Q', or cells += P Q'
  void multiply(const Factor<T>& left, const Factor<T>& turned, bool accumulate = false) {
    padded_product<T>('N', own_rows(left), turned, accumulate, cells());
  }

  // The cells that are observed. They are valid until the next call.
  Span<T> picked() {
    T* const out = values_.data();
    for_each_cell([out](Index k, T& cell) { out[k] = cell; });
    return {out, count_};
  }

  void spread(const T* values) {
    std::fill_n(cells_.row(0), height_ * cells_.stride(), T{0});
    for_each_cell([values](Index k, T& cell) { cell = values[k]; });
  }

  void add_product(const Factor<T>& right, Factor<T>& left) const {
    padded_product<T>('N', cells(), right.row_range(tile_.first_col, tile_.cols), true,
                      own_rows(left));
  }

  void add_adjoint_product(const Factor<T>& left, Factor<T>& right) const {
    padded_product<T>('C', cells(), own_rows(left), true,
                      right.row_range(tile_.first_col, tile_.cols));
  }

 private:
  View<T> cells() const { return cells_.row_range(0, height_); }
  View<T> own_rows(const Factor<T>& left) const {
    return left.row_range(tile_.first_row + top_, height_);
  }

  template <class Visit>
  void for_each_cell(Visit visit) const {
    const kernels::Entry* const entries = tile_.entries + first_;
    T* const cells = cells_.row(0);
    const Index stride = cells_.stride(), before = top_ * stride, count = count_;
    _Pragma("GCC unroll 4") for (Index k = 0; k < count; ++k) {
      visit(k, cells[entries[k].row * stride + entries[k].col - before]);
    }
  }

  const PlacedTile& tile_;
  Factor<T> cells_;
  Buffer<T> values_;
  Index first_ = 0, count_ = 0, top_ = 0, height_ = 0;
};

template <class T>
void apply_roots(const Real<T>* roots, Index first, Span<T> values) {
  if (roots) values *= ConstSpan<Real<T>>(roots + first, values.size());
}

template <class T>
double real_dot(const T* a, const T* b, Index count) {
  const Index parts = is_complex<T> ? 2 * count : count;
  return (ConstSpan<Real<T>>(reinterpret_cast<const Real<T>*>(a), parts) *
          ConstSpan<Real<T>>(reinterpret_cast<const Real<T>*>(b), parts))
      .sum();
}

}  // namespace

template <class T>
bool WholeTile<T>::pays(const PlacedTile& tile, Index rank) {
  if (rank == 0) return false;
  const double rows = tile.entries[tile.size - 1].row - tile.entries[0].row + 1;
  const double cells = rows * std::max(tile.cols, kLeastCols);
  return tile.size > cells * (kLeastFill + kSpreadingBytes / (rank * sizeof(T)));
}

template <class T>
void WholeTile<T>::sample(const FactorPair<T>& x, T* out) const {
  Strip<T> strip(tile_);
  for (const Factor<T> right = strip.turned(x.right); strip.advance();) {
    strip.multiply(x.left, right);
    Span<T>(out + strip.first(), strip.count()) = strip.picked();
  }
}

template <class T>
double WholeTile<T>::residual(const T* b, const FactorPair<T>& x, T* e) const {
  Strip<T> strip(tile_);
  double square = 0;
  for (const Factor<T> right = strip.turned(x.right); strip.advance();) {
    strip.multiply(x.left, right);
    Span<T> own(e + strip.first(), strip.count());
    own = ConstSpan<T>(b + strip.first(), strip.count()) - strip.picked();
    square += real_dot(own.data(), own.data(), own.size());
  }
  return square;
}

template <class T>
void WholeTile<T>::descend(const FactorPair<T>& x, FactorPair<T>& descent,
                           const Weigh& weigh) const {
  Strip<T> strip(tile_);
  for (const Factor<T> right = strip.turned(x.right); strip.advance();) {
    strip.multiply(x.left, right);
    T* const values = strip.picked().data();
    weigh(strip.first(), strip.count(), values);
    strip.spread(values);
    strip.add_product(x.right, descent.left);
    strip.add_adjoint_product(x.left, descent.right);
  }
}

template <class T>
double WholeTile<T>::residual_and_descent(const Real<T>* roots, const T* b, const FactorPair<T>& x,
                                          T* e, FactorPair<T>& descent) const {
  double square = 0;
  descend(x, descent, [&](Index first, Index count, T* values) {
    Span<T> own(values, count);
    apply_roots(roots, first, own);
    Span<T>(e + first, count) = own = ConstSpan<T>(b + first, count) - own;
    square += real_dot(values, values, count);
    apply_roots(roots, first, own);
  });
  return square;
}

template <class T>
void WholeTile<T>::line_sums(const Real<T>* roots, const T* e, const FactorPair<T>& x,
                             const FactorPair<T>& direction, double* sums) const {
  Strip<T> linear(tile_), quadratic(tile_);
  const Factor<T> right = linear.turned(x.right), moved = linear.turned(direction.right);
  while (linear.advance() && quadratic.advance()) {
    linear.multiply(direction.left, right);
    linear.multiply(x.left, moved, true);
    quadratic.multiply(direction.left, moved);
    const Span<T> a = linear.picked(), c = quadratic.picked();
    apply_roots(roots, linear.first(), a);
    apply_roots(roots, linear.first(), c);
    const T* const own = e + linear.first();
    sums[0] += real_dot(own, a.data(), a.size());
    sums[1] += real_dot(a.data(), a.data(), a.size());
    sums[2] += real_dot(own, c.data(), a.size());
    sums[3] += real_dot(a.data(), c.data(), a.size());
    sums[4] += real_dot(c.data(), c.data(), a.size());
  }
}

template <class T>
void WholeTile<T>::add_product(const T* values, const Factor<T>& right, Factor<T>& left) const {
  for (Strip<T> strip(tile_); strip.advance();) {
    strip.spread(values + strip.first());
    strip.add_product(right, left);
  }
}

template <class T>
void WholeTile<T>::add_adjoint_product(const T* values, const Factor<T>& left,
                                       Factor<T>& right) const {
  for (Strip<T> strip(tile_); strip.advance();) {
    strip.spread(values + strip.first());
    strip.add_adjoint_product(left, right);
  }
}

#define LRCORE_INSTANTIATE(T) template class WholeTile<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
