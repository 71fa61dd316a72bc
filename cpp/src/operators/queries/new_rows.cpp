// A row is y = A (mean + x) + e, where A holds the observed columns' rows of conj(V) diag(s), x has
// the precision P, and e the variance `noise`. With outliers, e is reweighted by Cauchy's loss:
//
//     w = 1 / (1 + |e|^2 / (4 median |e|^2 + 9 noise))
//     x += (A' W A + noise P)^-1 (A' W e - noise P x)
//
// Without them w is 1, and steps after the first only remove its rounding errors. Those are large
// where a row has fewer observations than an exact fit has terms.
#include "operators/queries/new_rows.hpp"

#include <Eigen/Cholesky>

#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// An exact fit still has noise: so many roundings of its type, and enough to keep the matrix of a
// row with few observations well within double precision.
constexpr double kRoundings = 10, kLeastAccuracy = 1e-7;
// The loss's width is two median residuals, which half a row of outliers cannot raise far, and at
// least three deviations of the fit's own noise, lest a short row be fitted through half of itself.
constexpr double kMedians = 2, kDeviations = 3;
// A long row gets to this accuracy in about ten steps.
constexpr double kLastStep = 1e-9;
constexpr int kMostSteps = 40;
// The matrix costs rank times as much as the rest of a step. It is kept until some weight has moved
// by this share, which does not change where the steps end.
constexpr double kStaleWeight = 0.1;
// Where steps shrink less than this, a secant could reach another minimum than they would.
constexpr double kSlowestSecant = 0.7;

// The median of values that change little from one call to the next.
class Median {
 public:
  // Quickselect, whose partitions have no branches. It starts from the last call's middle entry.
  double of(const double* values, Index count) {
    for (Buffer<double>& side : sides_) {
      if (static_cast<Index>(side.size()) < count) side.resize(count);
    }
    double *lower = sides_[0].data(), *upper = sides_[1].data();
    double pivot = values[middle_ < count ? middle_ : 0], below = 0;
    const double* from = values;
    Index wanted = count / 2, size = count, less = 0;
    for (;; pivot = from[size / 2]) {
      Index more = less = 0;
      for (Index k = 0; k < size; ++k) {
        const double value = from[k];
        lower[less] = upper[more] = value;
        less += value < pivot;
        more += value > pivot;
      }
      if (wanted < less) {
        from = lower, size = less;
      } else if (wanted >= size - more) {
        from = upper, wanted -= size - more, size = more, below = pivot;
      } else {
        break;
      }
    }
    middle_ = std::find(values, values + count, pivot) - values;
    if (count % 2 == 1 || wanted > less) return pivot;
    return (pivot + (less > 0 ? *std::max_element(lower, lower + less) : below)) / 2;
  }

 private:
  Buffer<double> sides_[2];
  Index middle_ = 0;
};

template <class W>
struct Prior {
  Matrix<W> design, precision;  // The second is times the noise.
  Eigen::VectorX<W> mean;
  double noise, unit;  // The values are divided by the unit.
};

// One thread's, for rows of up to so many observations.
template <class W>
class RowFitter {
 public:
  RowFitter(const Prior<W>& prior, Index longest)
      : prior_(prior),
        rank_(prior.mean.size()),
        A_(longest, rank_),
        gram_(rank_, rank_),
        y_(longest),
        e_(longest),
        x_(rank_),
        step_(rank_),
        last_step_(rank_),
        move_(rank_),
        squares_(longest),
        w_(longest),
        stale_(longest) {}

  // Returns x.
  const Eigen::VectorX<W>& fit(const std::int32_t* cols, const W* values, Index count,
                               bool robust) {
    x_.setZero();
    if (count == 0) return x_;
    auto y = y_.head(count), e = e_.head(count);
    auto squares = squares_.head(count), w = w_.head(count), stale = stale_.head(count);
    for (Index k = 0; k < count; ++k) {
      A_.row(k) = prior_.design.row(cols[k]);
      y[k] = values[k] / prior_.unit;
    }
    for (Index r = 0; r < rank_; ++r) y -= prior_.mean[r] * column(r, count);

    w.setOnes();
    for (int steps = 0; steps < kMostSteps; ++steps) {
      e = y;
      for (Index r = 0; r < rank_; ++r) e -= x_[r] * column(r, count);
      if (robust) {
        squares = e.array().abs2();
        const double width = kMedians * kMedians * median_.of(squares.data(), count) +
                             kDeviations * kDeviations * prior_.noise;
        w = width / (width + squares);
      }
      e.array() *= w;
      for (Index r = 0; r < rank_; ++r) step_[r] = column(r, count).dot(e);
      step_.noalias() -= prior_.precision.lazyProduct(x_);
      const bool is_stale = steps == 0 || ((w - stale).abs() - kStaleWeight * stale).maxCoeff() > 0;
      if (is_stale) factorise(count);
      step_ = factors_.solve(step_);
      advance(robust && !is_stale);
      if (step_.norm() <= kLastStep * x_.norm()) break;
    }
    return x_;
  }

 private:
  auto column(Index r, Index count) const { return A_.col(r).head(count); }

  // Once the weights have settled, each step is nearly a fixed share of the last, and the secant
  // through the two shows where they lead (Anderson's acceleration, with one step of memory).
  void advance(bool is_settled) {
    if (is_settled && step_.norm() < kSlowestSecant * last_step_.norm()) {
      last_step_ -= step_;
      move_ = step_ + last_step_.dot(step_) / last_step_.squaredNorm() * (move_ - last_step_);
    } else {
      move_ = step_;
    }
    x_ += move_;
    last_step_ = step_;
  }

  void factorise(Index count) {
    stale_.head(count) = w_.head(count);
    auto weighted = e_.head(count);
    for (Index r = 0; r < rank_; ++r) {
      weighted = column(r, count).array() * w_.head(count);
      for (Index q = r; q < rank_; ++q)
        gram_(q, r) = prior_.precision(q, r) + column(q, count).dot(weighted);
    }
    factors_.compute(gram_);
  }

  const Prior<W>& prior_;
  const Index rank_;
  Eigen::MatrixX<W> A_, gram_;
  Eigen::VectorX<W> y_, e_, x_, step_, last_step_, move_;
  Eigen::ArrayXd squares_, w_, stale_;
  Eigen::LDLT<Eigen::MatrixX<W>> factors_;
  Median median_;
};

template <class W>
Matrix<W> fit_rows(const Prior<W>& prior, const CompressedRows& at, const W* values, bool robust) {
  const Index rank = prior.mean.size(), length = 1 + at.offsets[at.rows] / at.rows;
  Matrix<W> found(at.rows, rank);
  const Index work = length * rank * (rank + (robust ? kMostSteps : 1));
  Blocks(at.rows, work, 1).for_each_run([&](Index first, Index end) {
    Index longest = 0;
    for (Index i = first; i < end; ++i)
      longest = std::max(longest, at.offsets[i + 1] - at.offsets[i]);
    RowFitter<W> fitter(prior, longest);
    for (Index i = first; i < end; ++i) {
      poll_interrupt();
      const Index k = at.offsets[i];
      found.row(i) =
          prior.mean + fitter.fit(at.indices + k, values + k, at.offsets[i + 1] - k, robust);
    }
  });
  return found;
}

}  // namespace

template <class T>
Small<T> new_left_vectors(const ConstView<T>& U, const SmallVector& s, const ConstView<T>& V,
                          const CompressedRows& positions, const Wide<T>* values,
                          const NewRowsOptions& options) {
  using W = Wide<T>;
  const Index rank = s.size();
  require(rank > 0 && U.cols() == rank && V.cols() == rank && V.rows() == positions.cols,
          "the shapes disagree");
  require(std::all_of(positions.indices, positions.indices + positions.offsets[positions.rows],
                      [&](Index j) { return j >= 0 && j < positions.cols; }),
          "a column is out of range");

  // In units where the columns of U have a mean square of 1, and the first value is 1.
  const double m = U.rows(), root = std::sqrt(m), top = s[0] > 0 ? s[0] : 1;
  const SmallVector sizes = s / top;
  const double accuracy = std::max({options.residual, kRoundings * epsilon<T>, kLeastAccuracy});
  Prior<W> prior;
  prior.unit = top / root;
  prior.noise = accuracy * accuracy * std::max(sizes.squaredNorm(), 1.0) / V.rows();
  prior.design = V.eigen().template cast<W>().conjugate() * sizes.asDiagonal();
  prior.mean = U.eigen().template cast<W>().colwise().sum().transpose() / root;
  // The covariance is I - mean mean', with a floor for a direction in which all rows agree.
  // Rounding can leave the mean longer than 1.
  const double diagonal = 1 + 1 / m, along = std::max(diagonal - prior.mean.squaredNorm(), 1 / m);
  prior.precision = prior.noise / diagonal *
                    (Matrix<W>::Identity(rank, rank) + prior.mean * prior.mean.adjoint() / along);
  return fit_rows(prior, positions, values, options.robust) / root;
}

#define LRCORE_INSTANTIATE(T)                                                                      \
  template Small<T> new_left_vectors(const ConstView<T>&, const SmallVector&, const ConstView<T>&, \
                                     const CompressedRows&, const Wide<T>*,                        \
                                     const NewRowsOptions&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
