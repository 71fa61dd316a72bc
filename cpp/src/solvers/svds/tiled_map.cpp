// A dense matrix as a TallMap. A tile is some rows of B, as A stores them: rows of A, or columns.
// It is centred before it is multiplied, so a large mean costs no accuracy.
#include "linalg/dense_gram.hpp"
#include "linalg/gemm.hpp"
#include "linalg/krylov.hpp"
#include "linalg/vectors.hpp"
#include "runtime/parallel.hpp"
#include "solvers/svds/tall_map.hpp"

namespace lrcore {
namespace {

template <class T>
class TiledMap final : public TallMap<T> {
  using Base = TallMap<T>;
  using Base::moments_, Base::options_;
  template <class Scalar>
  using Array = Eigen::Array<Scalar, 1, Eigen::Dynamic>;

 public:
  using Base::cols, Base::is_adjoint, Base::rows;

  TiledMap(const DenseMap<T>& A, Index count, const ComponentOptions& options)
      : Base(A, options), A_(A.matrix()) {
    if constexpr (!is_complex<T>) {
      const bool is_large = 1.0 * rows() * cols() * cols() > tuning::kSmallWork;
      if (is_large && !A.height().peers && rows() >= tuning::kFormedAspect * cols() &&
          cols() <= std::min(tuning::kFormedSide + tuning::kFormedSidePerTriplet * count,
                             tuning::kWidestFormed)) {
        grams_left_ = std::is_same_v<T, float> ? 2 : 1;
        if (this->variables_are_columns() && !options.scale) form_gram_and_moments();
      }
    }
    if (this->needs_moments() && !gram_) moments_ = measure();
    if (options.center) {
      shifts_ = moments_.shifts.template cast<T>();
      rests_ = moments_.rests.template cast<T>();
    } else if (options.scale) {
      shifts_ = rests_ = Array<T>::Zero(this->variables());
    }
    weights_ = Array<Real<T>>::Ones(shifts_.size());
    for (Index j = 0; options.scale && j < weights_.size(); ++j)
      weights_[j] = 1 / moments_.divisor(j);
  }

  double work() const override { return 2.0 * rows() * cols(); }
  Index block(Index) const override {
    return is_complex<T> ? tuning::kNarrowBlock : tuning::kWideBlock;
  }

  void add_product(const Factor<T>& x, Factor<T>& y) const override {
    tiles(x.cols()).for_each([&](Index first, Index count) {
      Buffer<T> scratch;
      gemm(forward(), read(first, count, scratch), x, T{1}, y.row_range(first, count));
    });
  }

  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    sum_over_tiles(x, [&](Index first, Index count, const ConstView<T>& tile, Factor<T>& sum) {
      gemm(backward(), tile, y.row_range(first, count), T{1}, sum);
    });
  }

  void add_gram_product(const Factor<T>& x, Factor<T>& z) const override {
    sum_over_tiles(z, [&](Index, Index count, const ConstView<T>& tile, Factor<T>& sum) {
      const Factor<T> y(count, x.cols());
      gemm(forward(), tile, x, T{0}, y);
      gemm(backward(), tile, y, T{1}, sum);
    });
  }

  std::optional<FormedGram> next_gram() override {
    if constexpr (!is_complex<T>) {
      while (!gram_ && grams_left_ > 0) form_gram(Buffer<T>(cols(), T{0}));
    }
    return std::exchange(gram_, {});
  }

 private:
  char forward() const { return is_adjoint() ? 'C' : 'N'; }
  char backward() const { return is_adjoint() ? 'N' : 'C'; }

  ConstView<T> read(Index first, Index count, Buffer<T>& scratch) const {
    const ConstView<T> stored =
        is_adjoint() ? A_.columns(first, count) : A_.row_range(first, count);
    if (shifts_.size() == 0) return stored;
    scratch.resize(count * cols());
    const View<T> tile(scratch.data(), stored.rows(), stored.cols(), stored.cols());
    const Index start = this->variables_are_columns() ? 0 : first, n = tile.cols();
    for (Index i = 0; i < tile.rows(); ++i) {
      const auto from = Array<T>::Map(stored.row(i), n);
      auto to = Array<T>::Map(tile.row(i), n);
      if (options_.transposed) {
        to = (from - shifts_[start + i] - rests_[start + i]) * weights_[start + i];
      } else {
        to = (from - shifts_.segment(start, n) - rests_.segment(start, n)) *
             weights_.segment(start, n);
      }
    }
    return tile;
  }

  // BLAS packs a wide block anew for each tile, so those take longer tiles.
  Blocks tiles(Index width) const {
    const Index fitting = tuning::kTileBytes / (cols() * sizeof(T)) / 8 * 8;
    const Index streaming = std::min<Index>(tuning::kRunBytes / sizeof(T), rows() / 64 * 8);
    const Index least =
        std::max({tuning::kLeastTileLines, 4 * width, is_adjoint() ? streaming : 0});
    return Blocks(this->height().here, cols() * width / 4, std::max(fitting, least));
  }

  template <class Add>
  void sum_over_tiles(Factor<T>& total, const Add& add) const {
    struct Sum {
      Factor<T> value;
      void operator+=(const Sum& other) { combine(1.0, value, 1.0, other.value); }
    };
    const Sum zero{Factor<T>(cols(), total.cols())};
    const Sum sum = tiles(total.cols()).sum(zero, [&](Index first, Index count, Sum& partial) {
      Buffer<T> scratch;
      add(first, count, read(first, count, scratch), partial.value);
    });
    add_up(this->height(), sum.value);
    combine(1.0, total, 1.0, sum.value);
  }

  Moments<T> measure() const {
    const Index n = this->variables(), m = this->observations();
    return moments_of<T>(n, m, [&](const auto& add) {
      const Index share = (n + thread_count() - 1) / thread_count();
      Blocks(n, m, std::min<Index>(share, 512)).for_each([&](Index first, Index count) {
        const ConstView<T> part =
            options_.transposed ? A_.row_range(first, count) : A_.columns(first, count);
        for_each_value(part, first, options_.transposed, add);
      });
    });
  }

  // Sets gram_, unless its squares leave the range of its precision, and returns the columns' sums.
  // Single precision is tried first, if that is the data's.
  SmallVector form_gram(const Buffer<T>& shift) {
    return grams_left_-- == 2 ? form_gram_in<T>(shift) : form_gram_in<double>(shift);
  }

  template <class Work>
  SmallVector form_gram_in(const Buffer<T>& shift) {
    const TileReader<T> reader = [&](Index first, Index count, Buffer<T>& scratch) {
      return read(first, count, scratch);
    };
    ShiftedGram found = shifted_gram<Work>(rows(), shift, reader, is_adjoint());
    if (found.gram.allFinite() &&
        krylov::is_in_range<Work>(found.gram.diagonal().maxCoeff() / rows())) {
      gram_ = {std::move(found.gram), epsilon<Work>};
    }
    return found.sums;
  }

  // One pass gives both, since a shift near the means leaves little for them to cancel.
  void form_gram_and_moments() {
    const auto row = [&](Index i) -> SmallVector {
      if (is_adjoint()) return A_.eigen().col(i).template cast<double>();
      return A_.eigen().row(i).template cast<double>();
    };
    const Index sample = std::min(tuning::kShiftSample, rows());
    const SmallVector origin = row(0);
    SmallVector offset = SmallVector::Zero(cols());
    for (Index k = 1; k < sample; ++k) offset += (row(rows() * k / sample) - origin) / sample;
    Buffer<T> shift(cols());
    for (Index j = 0; j < cols(); ++j) shift[j] = static_cast<T>(origin[j] + offset[j]);

    const SmallVector sums = form_gram(shift);
    if (!gram_) return;
    Matrix<double>& gram = gram_->matrix;
    const double m = rows();
    moments_ = Moments<T>(cols());
    for (Index j = 0; j < cols(); ++j) moments_.set(j, shift[j], sums[j] / m, gram(j, j) / m, 1);
    gram -= (sums / m) * sums.transpose();
    if (!options_.center) gram += (m * moments_.means()) * moments_.means().transpose();
  }

  ConstView<T> A_;
  Array<T> shifts_, rests_;  // Empty if the tiles are as stored.
  Array<Real<T>> weights_;
  std::optional<FormedGram> gram_;
  int grams_left_ = 0;
};

}  // namespace

template <class T>
std::unique_ptr<TallMap<T>> tiled_tall_map(const DenseMap<T>& A, Index count,
                                           const ComponentOptions& options) {
  return std::make_unique<TiledMap<T>>(A, count, options);
}

#define LRCORE_INSTANTIATE(T)                                                    \
  template std::unique_ptr<TallMap<T>> tiled_tall_map(const DenseMap<T>&, Index, \
                                                      const ComponentOptions&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
