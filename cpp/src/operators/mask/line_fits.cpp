#include "operators/mask/line_fits.hpp"

#include "kernels/dispatch.hpp"
#include "kernels/line_blocks.hpp"
#include "kernels/row_systems.hpp"
#include "linalg/across.hpp"

namespace lrcore {
namespace {

template <class T>
class MaskLineFits final : public LineFits<T> {
 public:
  MaskLineFits(const TiledPattern& pattern, const Measurements<T>& b,
               const LineRoots<Real<T>>* roots)
      : roots_(roots),
        rows_{pattern.by_row(), pattern.in_row_major_order(b), {}},
        cols_{pattern.by_col(), pattern.in_column_major_order(b), {}} {
    // A column is a row of the adjoint.
    if constexpr (is_complex<T>) {
      for (T& value : cols_.values) value = std::conj(value);
    }
  }

  double step(Side side, const FactorPair<T>& x, double ridge, bool refresh,
              Factor<T>& step) override {
    Half& half = side == Side::left ? rows_ : cols_;
    const Factor<T>& own = side == Side::left ? x.left : x.right;
    const Factor<T>& other = side == Side::left ? x.right : x.left;
    Factor<Narrow<T>> rounded;
    ConstView<float> q;
    if constexpr (std::is_same_v<T, Narrow<T>>) {
      q = as_real(other);
    } else if (refresh) {
      q = as_real(rounded = Factor<Narrow<T>>(other));
    }
    const View<Real<T>> parts = as_real(step);
    if (refresh) half.systems.resize(own.rows(), parts.cols());

    const auto descend = kernels::mask_kernels<T>().line_descent(x.rank());
    const auto form = [&](Index first, Index count, double& square) {
      const Adjacency& lines = half.lines;
      square += descend({&lines.offsets[first], lines.indices.data(), half.values.data(), count,
                         roots_ ? roots_->along(side) : nullptr},
                        own.row(first), other.row(0), own.stride(), step.row(first));
      if (refresh)
        half.systems.form_block(lines, first, count, q, is_complex<T>,
                                roots_ ? roots_->in_single_precision(side) : nullptr);
    };
    const auto solve = [&](Index first, Index count) {
      using Span = Eigen::Map<Eigen::Array<T, Eigen::Dynamic, 1>>;
      Span(step.row(first), count * own.stride()) -=
          static_cast<Real<T>>(ridge) * Span(own.row(first), count * own.stride());
      if (refresh) half.systems.factorise_block(first, count, ridge);
      half.systems.solve_block(first, count, parts, parts);
    };

    // A block is finished while it is still in cache, unless peers hold some of its observations.
    const LineBlocks blocks(half.lines, own.stride(), RowSystems::kBlock);
    const bool is_shared = other.height().peers;
    const double square = blocks.sum(0.0, [&](Index first, Index count, double& sum) {
      form(first, count, sum);
      if (!is_shared) solve(first, count);
    });
    if (is_shared) {
      add_up(other.height(), step);
      if (refresh) half.systems.add_up(other.height());
      blocks.for_each(solve);
    }
    return total(x.left.height(), square);
  }

 private:
  struct Half {
    const Adjacency& lines;
    Buffer<T> values;
    RowSystems systems;
  };
  const LineRoots<Real<T>>* roots_;
  Half rows_, cols_;
};

}  // namespace

template <class T>
std::unique_ptr<LineFits<T>> line_fits_on(const TiledPattern& pattern, const Measurements<T>& b,
                                          const LineRoots<Real<T>>* roots) {
  return std::make_unique<MaskLineFits<T>>(pattern, b, roots);
}

#define LRCORE_INSTANTIATE(T)                                                                     \
  template std::unique_ptr<LineFits<T>> line_fits_on(const TiledPattern&, const Measurements<T>&, \
                                                     const LineRoots<Real<T>>*);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
