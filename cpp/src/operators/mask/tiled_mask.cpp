#include "operators/mask/tiled_mask.hpp"

#include <type_traits>

#include "kernels/dispatch.hpp"
#include "linalg/across.hpp"
#include "linalg/tall.hpp"
#include "operators/general/shapes.hpp"
#include "operators/mask/filled_tile.hpp"
#include "operators/mask/line_fits.hpp"
#include "operators/mask/row_preconditioner.hpp"
#include "operators/mask/tile_access.hpp"

namespace lrcore {
namespace {

template <class T>
class SparseMap final : public LinearMap<T> {
 public:
  SparseMap(std::shared_ptr<const TiledPattern> pattern, const Height& height, const T* values)
      : pattern_(std::move(pattern)), height_(height), values_(values) {}

  Height height() const override { return height_; }
  Index rows() const override { return height_.all; }
  Index cols() const override { return pattern_->cols(); }

  void add_product(const Factor<T>& x, Factor<T>& y) const override {
    const auto kernel = kernels::tile_kernels<T>(x.cols()).add_product;
    pattern_->for_each_tile([&](const PlacedTile& tile, Index) {
      const T* values = values_ + tile.first_entry;
      if (FilledTile<T>::pays(tile, x.cols())) return FilledTile<T>(tile).add_product(values, x, y);
      kernel(sized_for(tile, x), values, x.row(tile.first_col), y.row(tile.first_row));
    });
  }

  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    const auto kernel = kernels::tile_kernels<T>(y.cols()).add_adjoint_product;
    add_all_terms(height_, x, [&] {
      pattern_->for_each_tile([&](const PlacedTile& tile, Index) {
        const T* values = values_ + tile.first_entry;
        if (FilledTile<T>::pays(tile, y.cols()))
          return FilledTile<T>(tile).add_adjoint_product(values, y, x);
        kernel(sized_for(tile, y), values, y.row(tile.first_row), x.row(tile.first_col));
      });
    });
  }

 private:
  std::shared_ptr<const TiledPattern> pattern_;
  Height height_;
  const T* values_;
};

template <class R>
const R* own(const PlacedTile& tile, const R* roots) {
  return roots ? roots + tile.first_entry : nullptr;
}

}  // namespace

template <class T>
TiledMask<T>::TiledMask(std::shared_ptr<const TiledPattern> pattern, const Height& height)
    : pattern_(std::move(pattern)), height_(height) {
  require(pattern_ && height.here == pattern_->rows(), "the shard has other rows");
  size_before_ = total_before(height, pattern_->size());
  size_ = static_cast<Index>(total(height, static_cast<double>(pattern_->size())));
}

template <class T>
Measurements<T> TiledMask<T>::to_tile_order(const Measurements<T>& values) const {
  require(static_cast<Index>(values.size()) == pattern_->size(), kOneValueEach);
  return pattern_->arrange(values.data());
}

template <class T>
Index TiledMask<T>::rows() const {
  return height_.all;
}

template <class T>
Index TiledMask<T>::cols() const {
  return pattern_->cols();
}

template <class T>
Index TiledMask<T>::size() const {
  return size_;
}

template <class T>
double TiledMask<T>::gain() const {
  return static_cast<double>(size()) / rows() / cols();
}

template <class T>
void TiledMask<T>::forward(const FactorPair<T>& x, Measurements<T>& y) const {
  y.resize(pattern_->size());
  const auto kernel = kernels::tile_kernels<T>(x.left.cols()).sample;
  pattern_->for_each_tile([&](const PlacedTile& tile, Index) {
    T* out = &y[tile.first_entry];
    if (FilledTile<T>::pays(tile, x.rank())) return FilledTile<T>(tile).sample(x, out);
    kernel(sized_for(tile, x.left), corner(tile, x), out);
  });
}

template <class T>
double TiledMask<T>::residual(const Measurements<T>& b, const FactorPair<T>& x,
                              Measurements<T>& e) const {
  e.resize(pattern_->size());
  const auto kernel = kernels::tile_kernels<T>(x.left.cols()).residual;
  const double square = sum_over_tiles(*pattern_, 0.0, [&](const PlacedTile& tile, double& sum) {
    const Index k = tile.first_entry;
    sum += FilledTile<T>::pays(tile, x.rank())
               ? FilledTile<T>(tile).residual(&b[k], x, &e[k])
               : kernel(sized_for(tile, x.left), &b[k], corner(tile, x), &e[k]);
  });
  return total(height_, square);
}

template <class T>
double TiledMask<T>::residual_and_descent(const Real<T>* roots, const Measurements<T>& b,
                                          const FactorPair<T>& x, Measurements<T>& e,
                                          FactorPair<T>& descent) const {
  e.resize(pattern_->size());
  descent.left.set_zero();
  descent.right.set_zero();
  const auto kernel = kernels::tile_kernels<T>(x.left.cols()).residual_and_descent;
  const double square = sum_over_tiles(*pattern_, 0.0, [&](const PlacedTile& tile, double& sum) {
    const Index k = tile.first_entry;
    sum +=
        FilledTile<T>::pays(tile, x.rank())
            ? FilledTile<T>(tile).residual_and_descent(own(tile, roots), &b[k], x, &e[k], descent)
            : kernel(sized_for(tile, x.left), own(tile, roots), &b[k], corner(tile, x), &e[k],
                     {descent.left.row(tile.first_row), descent.right.row(tile.first_col)});
  });
  add_up(height_, descent.right);
  return total(height_, square);
}

template <class T>
Quartic TiledMask<T>::change_along(const Real<T>* roots, const Measurements<T>& e,
                                   const FactorPair<T>& x, const FactorPair<T>& direction) const {
  using Sums = Eigen::Matrix<double, 5, 1>;
  const auto kernel = kernels::tile_kernels<T>(x.left.cols()).line_sums;
  Sums sums =
      sum_over_tiles<Sums>(*pattern_, Sums::Zero(), [&](const PlacedTile& tile, Sums& partial) {
        Sums local = Sums::Zero();  // The partials share cache lines.
        const T* own_e = &e[tile.first_entry];
        if (FilledTile<T>::pays(tile, x.rank())) {
          FilledTile<T>(tile).line_sums(own(tile, roots), own_e, x, direction, local.data());
        } else {
          kernel(sized_for(tile, x.left), own(tile, roots), own_e, corner(tile, x),
                 corner(tile, direction), local.data());
        }
        partial += local;
      });
  sums = total(height_, sums);
  return quartic_from_line_sums(sums[0], sums[1], sums[2], sums[3], sums[4]);
}

template <class T>
std::unique_ptr<LinearMap<T>> TiledMask<T>::adjoint(const Measurements<T>& y) const {
  return std::make_unique<SparseMap<T>>(pattern_, height_, y.data());
}

// The design matrix has a row per observation, and exists only a few hundred rows at a time.
template <class T>
NormalEquations<T> TiledMask<T>::normal_equations(const Real<T>* roots, const FactorPair<T>& atoms,
                                                  const Measurements<T>& y) const {
  constexpr Index kBatch = 256;
  const Index count = atoms.rank();
  const auto kernel = kernels::tile_kernels<T>(atoms.left.cols()).row_products;
  const Small<T> zero = Small<T>::Zero(count + 1, count);
  Small<T> sums = sum_over_tiles(*pattern_, zero, [&](const PlacedTile& tile, Small<T>& partial) {
    Factor<T> design(std::min(kBatch, tile.size), count);
    for (Index first = 0; first < tile.size; first += kBatch) {
      const View<T> rows = design.row_range(0, std::min(kBatch, tile.size - first));
      kernel({tile.entries + first, rows.rows(), rows.stride()}, corner(tile, atoms), rows.row(0));
      for (Index k = 0; roots && k < rows.rows(); ++k)
        rows.eigen().row(k) *= own(tile, roots)[first + k];
      partial.topRows(count) += inner(rows, rows);
      partial.row(count) +=
          inner(ConstView<T>(&y[tile.first_entry + first], rows.rows(), 1, 1), rows);
    }
  });
  sums = total(height_, sums);
  return {sums.topRows(count), sums.row(count).adjoint()};
}

template <class T>
std::unique_ptr<Preconditioner<T>> TiledMask<T>::preconditioner() const {
  return std::make_unique<RowPreconditioner<T>>(*pattern_);
}

template <class T>
std::unique_ptr<LineFits<T>> TiledMask<T>::line_fits(const Measurements<T>& b) const {
  return line_fits_on(*pattern_, b);
}

template <class T>
std::shared_ptr<const TiledPattern> TiledMask<T>::select(Measurements<T>& values,
                                                         const Selection& keep) const {
  const Adjacency& all = pattern_->by_row();
  Adjacency kept{Buffer<Index>(all.lines() + 1, 0), Buffer<std::int32_t>(pattern_->size())};
  Index count = 0;
  for (Index i = 0; i < all.lines(); ++i) {
    if (i % 256 == 0) poll_interrupt();
    for (Index k = all.offsets[i]; k < all.offsets[i + 1]; ++k) {
      if (!keep(size_before_ + k)) continue;
      kept.indices[count] = all.indices[k];
      values[count++] = values[k];
    }
    kept.offsets[i + 1] = count;
  }
  const CompressedRows positions{all.lines(), cols(), kept.offsets.data(), kept.indices.data()};
  values.resize(count);
  return std::make_shared<const TiledPattern>(positions, pattern_->row_bytes());
}

template <class T>
Subset<T> TiledMask<T>::subset(const Measurements<T>& b, const Selection& keep) const {
  Measurements<T> values = to_row_order(b);
  const auto pattern = select(values, keep);
  return {std::make_unique<TiledMask>(pattern, height_), pattern->arrange(values.data())};
}

template <class T>
std::unique_ptr<Operator<Narrow<T>>> TiledMask<T>::in_single_precision() const {
  if (std::is_same_v<T, Narrow<T>>) return nullptr;
  return std::make_unique<TiledMask<Narrow<T>>>(pattern_, height_);
}

#define LRCORE_INSTANTIATE(T) template class TiledMask<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
