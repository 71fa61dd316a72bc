// Threads divide the longer side of the array. The shorter is taken a slice at a time, and each
// task keeps its own sums for the slice, which are small whatever the size of the array.
#include "operators/robust/dense_pass.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dense_kernels.hpp"
#include "linalg/gemm.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// Not powers of two, which would share cache sets. Both are even, to keep complex pairs together.
constexpr Index kSlice = 2032, kBlock = 240;
// From this rank, products made apart beat the kernel that fuses them.
constexpr Index kLeastApartRank = 12;
// The cells that exist at one time then. They and their rows of the factors stay in L2.
constexpr Index kStripRows = 48, kStripCols = 240;

template <class T>
struct SliceSums {
  Buffer<T> descent, curvature;
  double squares = 0;

  void add_to(T* all_descent, T* all_curvature) const {
    for (std::size_t k = 0; k < descent.size(); ++k) all_descent[k] += descent[k];
    for (std::size_t k = 0; k < curvature.size(); ++k) all_curvature[k] += curvature[k];
  }
  void operator+=(const SliceSums& other) {
    other.add_to(descent.data(), curvature.data());
    squares += other.squares;
  }
};

// Some of a side's lines, as the kernel takes them. R is T's real type.
template <class R>
struct Range {
  template <class T>
  Range(const PassSide<T>& side, Index first, Index count)
      : first(first),
        count(count),
        x(as_real(*side.x).row(first)),
        multipliers(side.multipliers ? as_real(*side.multipliers).row(first) : nullptr),
        leverage(side.leverage ? side.leverage + first : nullptr),
        descent(side.descent ? as_real(*side.descent).row(first) : nullptr),
        curvature(side.curvature ? side.curvature + first : nullptr) {}

  Index first, count;
  const R *x, *multipliers, *leverage;
  R *descent, *curvature;
};

template <class R>
const kernels::DenseLoopTable<R>& active_loops() {
  const kernels::DenseKernels& table = LRCORE_ACTIVE_KERNELS(dense);
  if constexpr (std::is_same_v<R, float>) {
    return table.float32;
  } else {
    return table.float64;
  }
}

// What kernels::DenseSweep computes, a strip at a time.
template <class R>
double sweep_apart(kernels::DenseTile<R> tile, kernels::DenseFactors<R> x,
                   kernels::DenseFactors<R> multipliers, kernels::Clipping<R> out) {
  const auto rows_of = [](const R* rows, const auto& shape, Index first, Index count) {
    return View<R>(const_cast<R*>(rows) + first * shape.width, count, shape.rank, shape.width);
  };
  const auto from = [](auto* values, Index first) { return values ? values + first : nullptr; };
  double squares = 0;
  for (Index col = 0; col < tile.cols; col += kStripCols) {
    const Index cols = std::min(kStripCols, tile.cols - col);
    const Factor<R> turned = adjoint_of<R>(rows_of(x.corner.right, x, col, cols));
    const Factor<R> strip(kStripRows, cols);
    Buffer<R> leverage(kStripCols, 0), curvature(kStripCols, 0);
    if (out.leverage.right) std::copy_n(out.leverage.right + col, cols, leverage.begin());

    for (Index row = 0; row < tile.rows; row += kStripRows) {
      const Index rows = std::min(kStripRows, tile.rows - row);
      const View<R> cells = strip.row_range(0, rows);
      padded_product<R>('N', rows_of(x.corner.left, x, row, rows), turned, false, cells);
      squares += active_loops<R>().clip(
          {tile.values + row * tile.row_bytes + col * element_bytes<R>(tile.stored), tile.stored,
           rows, cols, tile.row_bytes, tile.scale, false},
          cells.row(0), cells.stride(),
          {out.loss,
           out.threshold,
           {from(out.leverage.left, row), leverage.data()},
           {},
           {from(out.curvature.left, row), curvature.data()}});
      if (out.descent.left) {
        padded_product<R>('N', cells, rows_of(multipliers.corner.right, multipliers, col, cols),
                          true, rows_of(out.descent.left, multipliers, row, rows));
      }
      if (out.descent.right) {
        padded_product<R>('C', cells, rows_of(multipliers.corner.left, multipliers, row, rows),
                          true, rows_of(out.descent.right, multipliers, col, cols));
      }
    }
    for (Index j = 0; out.curvature.right && j < cols; ++j)
      out.curvature.right[col + j] += curvature[j];
  }
  return squares;
}

// The array's rows are contiguous, and `cols` has a line for each real number in one.
template <class T>
double real_pass(const DenseArray& array, int exponent, const PassSide<T>& rows,
                 const PassSide<T>& cols, kernels::Loss loss, double threshold) {
  using R = Real<T>;
  const Factor<T>* multipliers = rows.multipliers ? rows.multipliers : cols.multipliers;
  const Index rank = multipliers ? as_real(*multipliers).cols() : 0, width = padded_width<R>(rank);
  const ConstView<R> x = as_real(*rows.x);
  const bool apart = !is_complex<T> && std::min(rows.x->rows(), cols.x->rows()) >= kStripRows &&
                     std::max(rank, x.cols()) >= kLeastApartRank;

  const auto on_tile = [&](const Range<R>& i, const Range<R>& j) {
    const char* corner = static_cast<const char*>(array.values) + i.first * array.line_bytes +
                         j.first * element_bytes<R>(array.stored);
    const kernels::DenseTile<R> tile{corner,       array.stored,     i.count,
                                     j.count,      array.line_bytes, std::ldexp(R{1}, -exponent),
                                     is_complex<T>};
    const kernels::DenseFactors<R> own{{i.x, j.x}, x.cols(), x.stride()},
        others{{i.multipliers, j.multipliers}, rank, width};
    const kernels::Clipping<R> clipping{loss,
                                        static_cast<R>(threshold),
                                        {i.leverage, j.leverage},
                                        {i.descent, j.descent},
                                        {i.curvature, j.curvature}};
    if (apart) return sweep_apart(tile, own, others, clipping);
    Buffer<R> scratch(kernels::dense_scratch(j.count, x.cols(), rank));
    return active_loops<R>().sweep(tile, own, others, clipping, scratch.data());
  };

  const bool tall = rows.x->rows() >= cols.x->rows();
  const PassSide<T>&longer = tall ? rows : cols, &shorter = tall ? cols : rows;
  double squares = 0;
  for (Index start = 0; start < shorter.x->rows(); start += kSlice) {
    const Range<R> slice(shorter, start, std::min(kSlice, shorter.x->rows() - start));
    const SliceSums<R> zero{Buffer<R>(slice.descent ? slice.count * width : 0, 0),
                            Buffer<R>(slice.curvature ? slice.count : 0, 0)};
    const Blocks blocks(longer.x->rows(), slice.count * (1 + rank / 4), kBlock);
    const auto sums = blocks.sum(zero, [&](Index first, Index count, SliceSums<R>& sum) {
      Range<R> own = slice;
      if (own.descent) own.descent = sum.descent.data();
      if (own.curvature) own.curvature = sum.curvature.data();
      const Range<R> block(longer, first, count);
      sum.squares += tall ? on_tile(block, own) : on_tile(own, block);
    });
    sums.add_to(slice.descent, slice.curvature);
    squares += sums.squares;
  }
  return squares;
}

// A complex array is a real one of twice the width. Read as real vectors, p . q is the real part of
// p q' and p . (i q) is its imaginary part. So each line q of the contiguous side becomes the two
// lines q and turn q. The turn is i, or -i for the transpose.
template <class T>
class DoubledSide {
 public:
  DoubledSide(const PassSide<T>& side, T turn) : side_(side), turn_(turn), x_(doubled(*side.x)) {
    const Index lines = x_.rows();
    if (side.multipliers && side.multipliers != side.x) multipliers_ = doubled(*side.multipliers);
    if (side.descent) descent_ = Factor<T>(lines, side.descent->cols());
    if (!side.leverage) return;
    leverage_.assign(lines, 0);
    curvature_.assign(lines, 0);
    for (Index j = 0; j < lines / 2; ++j) leverage_[2 * j] = side.leverage[j];
  }

  PassSide<T> lines() {
    const Factor<T>* multipliers = side_.multipliers == side_.x ? &x_ : &multipliers_;
    return {&x_, side_.multipliers ? multipliers : nullptr, side_.descent ? &descent_ : nullptr,
            side_.leverage ? leverage_.data() : nullptr,
            side_.leverage ? curvature_.data() : nullptr};
  }

  void add_sums_to_original() const {
    for (Index j = 0; j < side_.x->rows(); ++j) {
      for (Index k = 0; k < descent_.cols(); ++k) {
        side_.descent->row(j)[k] += descent_.row(2 * j)[k] - turn_ * descent_.row(2 * j + 1)[k];
      }
      if (side_.curvature) side_.curvature[j] += curvature_[2 * j];
    }
  }

 private:
  Factor<T> doubled(const Factor<T>& q) const {
    Factor<T> both(2 * q.rows(), q.cols());
    for (Index j = 0; j < q.rows(); ++j) {
      for (Index k = 0; k < q.cols(); ++k) {
        both.row(2 * j)[k] = q.row(j)[k];
        both.row(2 * j + 1)[k] = turn_ * q.row(j)[k];
      }
    }
    return both;
  }

  PassSide<T> side_;
  T turn_;
  Factor<T> x_, multipliers_, descent_;
  Buffer<Real<T>> leverage_, curvature_;
};

}  // namespace

template <class T>
double dense_pass(const DenseArray& array, int exponent, PassSide<T> rows, PassSide<T> cols,
                  kernels::Loss loss, double threshold) {
  if (array.column_major) std::swap(rows, cols);
  if constexpr (is_complex<T>) {
    DoubledSide<T> doubled(cols, T(0, array.column_major ? -1 : 1));
    const double squares = real_pass(array, exponent, rows, doubled.lines(), loss, threshold);
    doubled.add_sums_to_original();
    return squares;
  } else {
    return real_pass(array, exponent, rows, cols, loss, threshold);
  }
}

#define LRCORE_INSTANTIATE(T)                                                                 \
  template double dense_pass(const DenseArray&, int, PassSide<T>, PassSide<T>, kernels::Loss, \
                             double);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
