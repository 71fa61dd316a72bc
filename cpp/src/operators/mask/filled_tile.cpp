#include "operators/mask/filled_tile.hpp"

#include <algorithm>
#include <tuple>
#include <vector>

#include "kernels/patch_kernels.hpp"
#include "linalg/gemm.hpp"
#include "lrcore/runtime.hpp"

namespace lrcore {
namespace {

// The rows that are dense at one time. They and the panel's factors stay in L2.
constexpr Index kDenseRows = 48;

// The shares of a tile that must be observed, from where the ways break even with AVX2, at ranks
// from 8 to 200 in both precisions. Dense products beat gathering at the first, plus the second
// over the bytes in a factor's row.
constexpr double kLeastFill = 0.5, kSpreadingBytes = 40;
// Patches are the fastest between these, for rows of more than so many bytes.
constexpr double kLeastPatchFill = 0.2, kMostPatchFill = 0.7;
constexpr Index kShortRowBytes = 256;
// Rows that are a multiple of this apart crowd a few sets of L1, so their patches give way sooner.
constexpr Index kCrowdingBytes = 1024;
// A narrower tile costs about as much as one this wide.
constexpr Index kLeastCols = 32;

template <class T>
using Span = Eigen::Map<Eigen::ArrayX<T>>;
template <class T>
using ConstSpan = Eigen::Map<const Eigen::ArrayX<T>>;

double fill_of(const PlacedTile& tile) {
  const double rows = tile.entries[tile.size - 1].row - tile.entries[0].row + 1;
  return tile.size / (rows * std::max(tile.cols, kLeastCols));
}

template <class T>
bool patches_pay(const PlacedTile& tile, Index rank) {
  const bool crowds = padded_width<T>(rank) * sizeof(T) % kCrowdingBytes == 0;
  return !is_complex<T> && rank * Index{sizeof(T)} > kShortRowBytes &&
         fill_of(tile) > kLeastPatchFill && fill_of(tile) < (crowds ? kLeastFill : kMostPatchFill);
}

// Some rows of a tile. Its two kinds have the same functions.
class Strip {
 public:
  Strip(const PlacedTile& tile, Index most_rows) : tile_(tile), most_rows_(most_rows) {}

  // Moves to the next rows that have entries, if there are any.
  bool advance() {
    first_ += count_;
    if (first_ == tile_.size) return false;
    top_ = entries()->row;
    const auto* end = tile_.entries + std::min(tile_.size, first_ + most_rows_ * tile_.cols);
    end = std::partition_point(entries(), end,
                               [&](auto entry) { return entry.row < top_ + most_rows_; });
    count_ = end - entries();
    height_ = end[-1].row + 1 - top_;
    return true;
  }

  // Its entries are these among the tile's.
  Index first() const { return first_; }
  Index count() const { return count_; }

 protected:
  const kernels::Entry* entries() const { return tile_.entries + first_; }
  template <class T>
  View<T> own_rows(const Factor<T>& left) const {
    return left.row_range(tile_.first_row + top_, height_);
  }
  template <class T>
  View<T> own_cols(const Factor<T>& right) const {
    return right.row_range(tile_.first_col, tile_.cols);
  }

  const PlacedTile& tile_;
  const Index most_rows_;
  Index first_ = 0, count_ = 0, top_ = 0, height_ = 0;
};

// As a dense matrix, with zeros in its gaps.
template <class T>
class DenseStrip : public Strip {
 public:
  explicit DenseStrip(const PlacedTile& tile)
      : Strip(tile, kDenseRows), cells_(kDenseRows, tile.cols) {}

  // The tile's rows of Q, in the form that `multiply` takes.
  Factor<T> prepared(const Factor<T>& right) const { return adjoint_of<T>(own_cols(right)); }

  // The strip becomes P Q', or gains it.
  void multiply(const Factor<T>& left, const Factor<T>& turned, bool accumulate = false) {
    padded_product<T>('N', own_rows(left), turned, accumulate, cells());
  }

  // Its values at the entries. They are valid until the next product.
  Span<T> picked() {
    values_.resize(kDenseRows * tile_.cols);
    T* const out = values_.data();
    for_each_cell([out](Index k, T& cell) { out[k] = cell; });
    return {out, count_};
  }

  // descent += (S Q, S' P), for the matrix S of these values. Either side may be null.
  void add_products(const T* values, kernels::Corner<const Factor<T>> x,
                    kernels::Corner<Factor<T>> descent) {
    std::fill_n(cells_.row(0), height_ * cells_.stride(), T{0});
    for_each_cell([values](Index k, T& cell) { cell = values[k]; });
    if (descent.left) {
      padded_product<T>('N', cells(), own_cols(*x.right), true, own_rows(*descent.left));
    }
    if (descent.right) {
      padded_product<T>('C', cells(), own_rows(*x.left), true, own_cols(*descent.right));
    }
  }

 private:
  View<T> cells() const { return cells_.row_range(0, height_); }

  template <class Visit>
  void for_each_cell(Visit visit) const {
    const kernels::Entry* const own = entries();
    T* const cells = cells_.row(0);
    const Index stride = cells_.stride(), before = top_ * stride, count = count_;
    _Pragma("GCC unroll 4") for (Index k = 0; k < count; ++k) {
      visit(k, cells[own[k].row * stride + own[k].col - before]);
    }
  }

  Factor<T> cells_;
  Buffer<T> values_;
};

// As patches, for real values.
template <class T>
class PatchedStrip : public Strip {
 public:
  explicit PatchedStrip(const PlacedTile& tile)
      : Strip(tile, kSide), patches_((tile.cols + kSide - 1) / kSide) {}

  bool advance() {
    if (!Strip::advance()) return false;
    std::fill(patches_.begin(), patches_.end(), kernels::Patch{});
    const kernels::Entry* const own = entries();
    kernels::Patch* const patches = patches_.data();
    for (Index i = 0, k = 0, count = count_; i < height_; ++i) {
      row_starts_[i] = k;
      const kernels::PatchLine bit = kernels::PatchLine{1} << i;
      for (const Index row = top_ + i; k < count && own[k].row == row; ++k) {
        patches[own[k].col / kSide].cols[own[k].col % kSide] |= bit;
      }
    }
    for (kernels::Patch& patch : patches_) fill_rows(patch);
    return true;
  }

  const Factor<T>& prepared(const Factor<T>& right) const { return right; }

  void multiply(const Factor<T>& left, const Factor<T>& right, bool accumulate = false) {
    if (!accumulate) values_.assign(count_ + kSide, 0);
    loops().add_sample(shaped_for(left), {own_rows(left).row(0), own_cols(right).row(0)},
                       values_.data());
  }

  Span<T> picked() { return {values_.data(), count_}; }

  void add_products(const T* values, kernels::Corner<const Factor<T>> x,
                    kernels::Corner<Factor<T>> descent) const {
    const auto corner = [&](auto pair) -> kernels::Corner<T> {
      return {pair.left ? own_rows(*pair.left).row(0) : nullptr,
              pair.right ? own_cols(*pair.right).row(0) : nullptr};
    };
    loops().add_products(shaped_for(x.left ? *x.left : *x.right), values,
                         {corner(x).left, corner(x).right}, corner(descent));
  }

 private:
  static constexpr Index kSide = kernels::kPatchSide;

  static const kernels::PatchLoopTable<T>& loops() {
    const kernels::PatchKernels& table = LRCORE_ACTIVE_KERNELS(patches);
    return std::get<const kernels::PatchLoopTable<T>&>(std::tie(table.float32, table.float64));
  }

  // Transposes the columns' bits, by swapping ever smaller blocks across the diagonal.
  static void fill_rows(kernels::Patch& patch) {
    std::copy_n(patch.cols, kSide, patch.rows);
    kernels::PatchLine low = ~kernels::PatchLine{0};
    _Pragma("GCC unroll 6") for (Index half = kSide / 2; half > 0; half /= 2) {
      low ^= low << half;
      for (Index i = 0; i < kSide; i = (i + half + 1) & ~half) {
        const kernels::PatchLine differ = ((patch.rows[i] >> half) ^ patch.rows[i + half]) & low;
        patch.rows[i] ^= differ << half;
        patch.rows[i + half] ^= differ;
      }
    }
  }

  kernels::PatchStrip shaped_for(const Factor<T>& factor) const {
    return {patches_.data(), static_cast<Index>(patches_.size()), row_starts_, factor.cols(),
            factor.stride()};
  }

  std::vector<kernels::Patch> patches_;
  Index row_starts_[kSide] = {};
  Buffer<T> values_;
};

// Calls body(strip) with a strip of the faster kind, which has yet to advance.
template <class T, class Body>
void with_strip(const PlacedTile& tile, Index rank, const Body& body) {
  if constexpr (!is_complex<T>) {
    if (patches_pay<T>(tile, rank)) return body(PatchedStrip<T>(tile));
  }
  body(DenseStrip<T>(tile));
}

// Calls visit(strip, values) on each strip, with its entries of P Q'.
template <class T, class Visit>
void for_each_sample(const PlacedTile& tile, const FactorPair<T>& x, const Visit& visit) {
  with_strip<T>(tile, x.rank(), [&](auto strip) {
    for (const Factor<T>& right = strip.prepared(x.right); strip.advance();) {
      strip.multiply(x.left, right);
      visit(strip, strip.picked());
    }
  });
}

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
bool FilledTile<T>::pays(const PlacedTile& tile, Index rank) {
  return rank > 0 && (patches_pay<T>(tile, rank) ||
                      fill_of(tile) > kLeastFill + kSpreadingBytes / (rank * sizeof(T)));
}

template <class T>
void FilledTile<T>::sample(const FactorPair<T>& x, T* out) const {
  for_each_sample(tile_, x, [&](const Strip& strip, Span<T> values) {
    Span<T>(out + strip.first(), strip.count()) = values;
  });
}

template <class T>
double FilledTile<T>::residual(const T* b, const FactorPair<T>& x, T* e) const {
  double square = 0;
  for_each_sample(tile_, x, [&](const Strip& strip, Span<T> values) {
    Span<T> own(e + strip.first(), strip.count());
    own = ConstSpan<T>(b + strip.first(), strip.count()) - values;
    square += real_dot(own.data(), own.data(), own.size());
  });
  return square;
}

template <class T>
void FilledTile<T>::descend(const FactorPair<T>& x, FactorPair<T>& descent,
                            const Weigh& weigh) const {
  for_each_sample(tile_, x, [&](auto& strip, Span<T> values) {
    weigh(strip.first(), strip.count(), values.data());
    strip.add_products(values.data(), {&x.left, &x.right}, {&descent.left, &descent.right});
  });
}

template <class T>
double FilledTile<T>::residual_and_descent(const Real<T>* roots, const T* b, const FactorPair<T>& x,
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
void FilledTile<T>::line_sums(const Real<T>* roots, const T* e, const FactorPair<T>& x,
                              const FactorPair<T>& direction, double* sums) const {
  with_strip<T>(tile_, x.rank(), [&](auto linear) {
    decltype(linear) quadratic(tile_);
    const Factor<T>&right = linear.prepared(x.right), &moved = linear.prepared(direction.right);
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
  });
}

template <class T>
void FilledTile<T>::add_product(const T* values, const Factor<T>& right, Factor<T>& left) const {
  with_strip<T>(tile_, left.cols(), [&](auto strip) {
    while (strip.advance()) {
      strip.add_products(values + strip.first(), {nullptr, &right}, {&left, nullptr});
    }
  });
}

template <class T>
void FilledTile<T>::add_adjoint_product(const T* values, const Factor<T>& left,
                                        Factor<T>& right) const {
  with_strip<T>(tile_, left.cols(), [&](auto strip) {
    while (strip.advance()) {
      strip.add_products(values + strip.first(), {&left, nullptr}, {nullptr, &right});
    }
  });
}

#define LRCORE_INSTANTIATE(T) template class FilledTile<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
