// Threads divide the longer side of the array. The shorter is taken a slice at a time, and each
// task keeps its own sums for the slice, which are small whatever the size of the array.
#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"
#include "linalg/across.hpp"
#include "lrcore/robust_data.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

constexpr Index kSlice = 2032, kBlock = 240;  // Not powers of two, which would share cache sets.

// What a pass reads and writes for the rows, or for the columns. Any but x may be null.
template <class T>
struct Lines {
  const Factor<T>* x;
  const Factor<T>* multipliers = nullptr;
  Factor<T>* descent = nullptr;
  const T* leverage = nullptr;
  T* curvature = nullptr;
};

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

// Some of the lines, as the kernel takes them.
template <class T>
struct Range {
  Range(const Lines<T>& lines, Index first, Index count)
      : first(first),
        count(count),
        x(lines.x->row(first)),
        multipliers(lines.multipliers ? lines.multipliers->row(first) : nullptr),
        leverage(lines.leverage ? lines.leverage + first : nullptr),
        descent(lines.descent ? lines.descent->row(first) : nullptr),
        curvature(lines.curvature ? lines.curvature + first : nullptr) {}

  Index first, count;
  const T *x, *multipliers, *leverage;
  T *descent, *curvature;
};

template <class T>
class DenseData final : public RobustData<T> {
 public:
  DenseData(const DenseArray& array, Survey<T> survey, const Height& height, ConstView<T> kept = {})
      : RobustData<T>(std::move(survey), height), array_(array), kept_(std::move(kept)) {
    require(array.values, "the array is null");
  }

  double sweep(const FactorPair<T>& x, double threshold, const LineValues<T>& leverage,
               FactorPair<T>& descent, LineValues<T>& curvature) const override {
    this->clear(x.rank(), descent, curvature);
    const double squares =
        pass({&x.left, &x.left, &descent.left, leverage.left.data(), curvature.left.data()},
             {&x.right, &x.right, &descent.right, leverage.right.data(), curvature.right.data()},
             threshold);
    return this->finish(squares, descent, curvature);
  }

  std::unique_ptr<LinearMap<T>> clipped(const FactorPair<T>& x, double threshold) const override {
    return std::make_unique<Clipped>(*this, x, threshold);
  }

  double clipped_squares(const FactorPair<T>& x, double threshold) const override {
    return total(this->height(), pass({&x.left}, {&x.right}, threshold));
  }

 private:
  class Clipped final : public LinearMap<T> {
   public:
    Clipped(const DenseData& data, const FactorPair<T>& x, double threshold)
        : data_(data), x_(x), threshold_(threshold) {}

    Height height() const override { return data_.height(); }
    Index rows() const override { return data_.rows(); }
    Index cols() const override { return data_.cols(); }
    void add_product(const Factor<T>& x, Factor<T>& y) const override {
      data_.pass({&x_.left, nullptr, &y}, {&x_.right, &x}, threshold_);
    }
    void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
      add_all_terms(height(), x,
                    [&] { data_.pass({&x_.left, &y}, {&x_.right, nullptr, &x}, threshold_); });
    }

   private:
    const DenseData& data_;
    const FactorPair<T>& x_;
    double threshold_;
  };

  double pass(Lines<T> rows, Lines<T> cols, double threshold) const {
    if (array_.column_major) std::swap(rows, cols);  // From here on, rows are what is contiguous.
    const Factor<T>* multipliers = rows.multipliers ? rows.multipliers : cols.multipliers;
    const Index rank = multipliers ? multipliers->cols() : 0, width = padded_width<T>(rank);
    const Index x_rank = rows.x->cols();
    const auto kernel = kernels::real_kernels<T>().dense_sweep;

    const auto on_tile = [&](const Range<T>& i, const Range<T>& j) {
      Buffer<T> scratch(kernels::dense_scratch(j.count, x_rank, rank));
      return kernel(tile(i, j), {{i.x, j.x}, x_rank, rows.x->stride()},
                    {{i.multipliers, j.multipliers}, rank, width},
                    {static_cast<T>(threshold),
                     {i.leverage, j.leverage},
                     {i.descent, j.descent},
                     {i.curvature, j.curvature}},
                    scratch.data());
    };

    const bool tall = rows.x->rows() >= cols.x->rows();
    const Lines<T>&longer = tall ? rows : cols, &shorter = tall ? cols : rows;
    double squares = 0;
    for (Index start = 0; start < shorter.x->rows(); start += kSlice) {
      const Range<T> slice(shorter, start, std::min(kSlice, shorter.x->rows() - start));
      const SliceSums<T> zero{Buffer<T>(slice.descent ? slice.count * width : 0, 0),
                              Buffer<T>(slice.curvature ? slice.count : 0, 0)};
      const Blocks blocks(longer.x->rows(), slice.count * (1 + rank / 4), kBlock);
      const auto sums = blocks.sum(zero, [&](Index first, Index count, SliceSums<T>& sum) {
        Range<T> own = slice;
        if (own.descent) own.descent = sum.descent.data();
        if (own.curvature) own.curvature = sum.curvature.data();
        const Range<T> block(longer, first, count);
        sum.squares += tall ? on_tile(block, own) : on_tile(own, block);
      });
      sums.add_to(slice.descent, slice.curvature);
      squares += sums.squares;
    }
    return squares;
  }

  kernels::DenseTile<T> tile(const Range<T>& rows, const Range<T>& cols) const {
    const char* corner = static_cast<const char*>(array_.values) + rows.first * array_.line_bytes +
                         cols.first * element_bytes<T>(array_.stored);
    return {corner,     array_.stored,     rows.count,
            cols.count, array_.line_bytes, std::ldexp(T{1}, -this->exponent())};
  }

  DenseArray array_;
  ConstView<T> kept_;  // The same array, if that may be a temporary.
};

}  // namespace

template <class T>
std::unique_ptr<RobustData<T>> dense_data(const DenseArray& array, Survey<T> survey,
                                          const Height& height) {
  return std::make_unique<DenseData<T>>(array, std::move(survey), height);
}

template <class T>
std::unique_ptr<RobustData<T>> dense_data(const ConstView<T>& matrix) {
  const DenseArray array{matrix.row(0), Stored::working_type, false,
                         matrix.stride() * Index{sizeof(T)}};
  return std::make_unique<DenseData<T>>(array, survey_of<T>(array, matrix.height(), matrix.cols()),
                                        matrix.height(), matrix);
}

#define LRCORE_INSTANTIATE(T)                                              \
  template std::unique_ptr<RobustData<T>> dense_data(const ConstView<T>&); \
  template std::unique_ptr<RobustData<T>> dense_data(const DenseArray&, Survey<T>, const Height&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
