// A sparse or implicit matrix as a TallMap. With R for A or its adjoint, B = L R M. Of L and M,
// that on the variables' side is diagonal and scales them, and the other subtracts a vector's mean.
#include "linalg/krylov.hpp"
#include "linalg/sparse_map.hpp"
#include "linalg/vectors.hpp"
#include "runtime/parallel.hpp"
#include "solvers/svds/tall_map.hpp"

namespace lrcore {
namespace {

template <class T>
Factor<T> filled_column(Index rows, T value) {
  Factor<T> column(rows, 1);
  column.eigen().setConstant(value);
  return column;
}

// L or M.
template <class T>
struct Adjustment {
  Buffer<Real<T>> weights;  // Empty unless it scales.
  Factor<T> ones;           // Empty unless it centres.

  bool is_identity() const { return weights.empty() && ones.rows() == 0; }

  void apply(Factor<T>& block) const {
    if (!weights.empty()) scale_rows(as_real(block), weights);
    if (ones.rows() > 0)
      add_product(ones, Small<T>(inner(ones, block) / -double(ones.rows())), block);
  }

  // The block itself, or an adjusted copy that is kept in `room`.
  const Factor<T>& applied(const Factor<T>& block, Factor<T>& room) const {
    if (is_identity()) return block;
    apply(room = block);
    return room;
  }

  // out += the adjustment of what add(out) would add.
  template <class Add>
  void add_applied(Factor<T>& out, const Add& add) const {
    if (is_identity()) return add(out);
    Factor<T> term(out.height(), out.cols());
    add(term);
    apply(term);
    combine(1.0, out, 1.0, term);
  }
};

template <class T>
class AdjustedMap : public TallMap<T> {
 public:
  using TallMap<T>::cols, TallMap<T>::rows;

  void add_product(const Factor<T>& x, Factor<T>& y) const final {
    Factor<T> room;
    left_.add_applied(y, [&](Factor<T>& out) { add_raw_product(right_.applied(x, room), out); });
  }
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const final {
    Factor<T> room;
    right_.add_applied(
        x, [&](Factor<T>& out) { add_raw_adjoint_product(left_.applied(y, room), out); });
  }
  double cancelled_norm() const final { return cancelled_norm_; }

 protected:
  using TallMap<T>::TallMap;
  using Vector = typename Moments<T>::Vector;

  virtual void add_raw_product(const Factor<T>& x, Factor<T>& y) const = 0;          // y += R x
  virtual void add_raw_adjoint_product(const Factor<T>& y, Factor<T>& x) const = 0;  // x += R' y

  // Sets L and M. The means are those of R's variables, and matter only if it is centred.
  void adjust(Vector means) {
    const bool by_columns = this->variables_are_columns();
    if (this->options_.scale) {
      Buffer<Real<T>>& weights = (by_columns ? right_ : left_).weights;
      weights.resize(this->variables());
      for (Index j = 0; j < this->variables(); ++j) {
        weights[j] = static_cast<Real<T>>(1 / this->moments_.divisor(j));
        means[j] *= weights[j];
      }
    }
    if (this->options_.center) {
      (by_columns ? left_ : right_).ones = filled_column(this->observations(), T{1});
      cancelled_norm_ = std::sqrt(this->observations()) * means.blueNorm();
    }
  }

  Adjustment<T> left_, right_;

 private:
  double cancelled_norm_ = 0;
};

// A matrix known only by its products.
template <class T>
class ImplicitMap final : public AdjustedMap<T> {
  using Base = AdjustedMap<T>;

 public:
  using Base::cols, Base::rows;

  ImplicitMap(const LinearMap<T>& A, const ComponentOptions& options) : Base(A, options), A_(A) {
    if (options.scale || options.moments) {
      this->moments_ = measure();
      this->adjust(this->moments_.means());
    } else if (options.center) {
      const Factor<T> shares =
          filled_column<T>(this->observations(), Real<T>{1} / this->observations());
      const Factor<T> means = options.transposed ? A.times(shares) : A.adjoint_times(shares);
      this->adjust(means.eigen().template cast<Wide<T>>());
    }
  }

  double work() const override { return tuning::kImplicitWork * (rows() + cols()); }
  Index block(Index count) const override { return std::min(count, tuning::kNarrowBlock); }

  void add_gram_product(const Factor<T>& x, Factor<T>& z) const override {
    const Factor<T> y = this->times(x);
    // The caller's own product should not be made to overflow.
    if (const double size = largest_magnitude(y);
        size > 1 && !krylov::is_in_range<Real<T>>(size * size)) {
      z.row(0)[0] = std::numeric_limits<Real<T>>::infinity();
    } else {
      this->add_adjoint_product(y, z);
    }
  }

 private:
  void add_raw_product(const Factor<T>& x, Factor<T>& y) const override {
    this->is_adjoint() ? A_.add_adjoint_product(x, y) : A_.add_product(x, y);
  }
  void add_raw_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    this->is_adjoint() ? A_.add_product(y, x) : A_.add_adjoint_product(y, x);
  }

  Moments<T> measure() const {
    const bool by_columns = this->variables_are_columns();
    return moments_of<T>(this->variables(), this->observations(), [&](const auto& add) {
      krylov::for_each_slice_of_identity<T>(cols(), [&](Index first, const Factor<T>& slice) {
        Factor<T> part(rows(), slice.cols());
        add_raw_product(slice, part);
        if (this->is_adjoint()) part.eigen() = part.eigen().conjugate();
        for_each_value(part, by_columns ? first : 0, !by_columns, add);
      });
    });
  }

  const LinearMap<T>& A_;
};

template <class T>
class SparseTallMap final : public AdjustedMap<T> {
  using Base = AdjustedMap<T>;
  using Base::moments_;

 public:
  using Base::cols, Base::rows;

  SparseTallMap(const SparseRowsMap<T>& A, const ComponentOptions& options)
      : Base(A, options), R_(&A.tall()) {
    if (!this->needs_moments()) return;
    moments_ = moments_of<T>(this->variables(), this->observations(), [&](const auto& add) {
      for (Index i = 0; i < rows(); ++i) {
        if (i % 256 == 0) poll_interrupt();
        if (this->variables_are_columns()) {
          R_->for_each_in_row(i, add);
        } else {
          R_->for_each_in_row(i, [&](Index, T value) { add(i, value); });
        }
      }
    });
    const typename Base::Vector means = options.center ? shift_heavy_variables() : moments_.means();
    if (options.center && this->variables_are_columns()) {
      means_ = Factor<T>(cols(), 1);
      means_.eigen() = means.template cast<T>();
    }
    this->adjust(means);
    if (this->is_adjoint()) {
      moments_.shifts = moments_.shifts.conjugate();
      moments_.rests = moments_.rests.conjugate();
    }
  }

  double work() const override { return tuning::kSparseWork * R_->size(); }
  Index block(Index count) const override {
    const bool wide = std::is_same_v<T, float> || (!is_complex<T> && count > tuning::kFewTriplets);
    return wide ? tuning::kWideBlock : tuning::kNarrowBlock;
  }

  // If L centres, the mean of R v is means' v, which is known before the pass. What rounding leaves
  // of that mean is taken out after it.
  void add_gram_product(const Factor<T>& x, Factor<T>& z) const override {
    Factor<T> room, offset(1, x.cols());
    const Factor<T>& v = this->right_.applied(x, room);
    if (means_.rows() > 0) offset.eigen() = inner(means_, v).template cast<T>();
    const Buffer<Real<T>>& weights = this->left_.weights;
    this->right_.add_applied(z, [&](Factor<T>& out) {
      const Factor<T> left =
          R_->add_gram_product(v, offset, weights.empty() ? nullptr : weights.data(), out);
      if (means_.rows() > 0) out.eigen() -= means_.eigen().col(0) * left.eigen().row(0);
    });
  }

 private:
  void add_raw_product(const Factor<T>& x, Factor<T>& y) const override { R_->add_product(x, y); }
  void add_raw_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    R_->add_adjoint_product(y, x);
  }

  // Shifts the variables whose means dwarf their spread, in a copy. Returns the means that are
  // left.
  typename Base::Vector shift_heavy_variables() {
    typename Base::Vector means = moments_.means();
    std::vector<T> shifts(means.size(), T{0});
    bool any = false;
    for (Index j = 0; j < means.size(); ++j) {
      if (std::abs(means[j]) <= tuning::kHeavyMean * moments_.deviations[j]) continue;
      shifts[j] = static_cast<T>(moments_.shifts[j]);
      means[j] = moments_.rests[j];
      any = true;
    }
    if (any) R_ = &shifted_.emplace(R_->shifted(shifts, this->variables_are_columns()));
    return means;
  }

  const SparseRows<T>* R_;
  std::optional<SparseRows<T>> shifted_;
  Factor<T> means_;  // Of R's columns, if L centres.
};

}  // namespace

template <class T>
std::unique_ptr<TallMap<T>> adjusted_tall_map(const LinearMap<T>& A,
                                              const ComponentOptions& options) {
  if (const auto* sparse = dynamic_cast<const SparseRowsMap<T>*>(&A)) {
    return std::make_unique<SparseTallMap<T>>(*sparse, options);
  }
  return std::make_unique<ImplicitMap<T>>(A, options);
}

#define LRCORE_INSTANTIATE(T)                                                 \
  template std::unique_ptr<TallMap<T>> adjusted_tall_map(const LinearMap<T>&, \
                                                         const ComponentOptions&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
