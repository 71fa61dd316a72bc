// Householder's reduction to a tridiagonal T, bisection for T's values, and inverse iteration for
// its vectors: Golub and Van Loan, "Matrix Computations", section 8.4.
#include "linalg/leading_eigen.hpp"

#include <cmath>

#include "linalg/gemm.hpp"
#include "linalg/krylov.hpp"
#include "linalg/random.hpp"
#include "linalg/reflectors.hpp"

namespace lrcore {
namespace {

// Above this share of the pairs, LAPACK's divide and conquer finds them all in less time.
constexpr double kMostShare = 0.4;
// Values that are bisected together, to hide the latency of a division.
constexpr int kLanes = 8;
// The rest are over T's norm. Vectors of values this close are made orthogonal at every step, and
// those within the second at the last.
constexpr double kCluster = 1e-6, kNear = 1e-3;
// The shifts are exact to rounding, so the second step only cleans up.
constexpr int kInverseSteps = 3;
// In units of the precision: a larger residual means that a tight cluster has defeated the steps.
constexpr double kResidualRoundings = 64;
// Likewise: a bound on the rounding of a Gram matrix and of its eigenpairs.
constexpr double kSquaringRoundings = 2;

// So many values from the `first`, counted from the largest. T - x I has as many positive pivots as
// T has values above x, and all of those lie in [0, 1]. A pass cuts each interval at so many
// points.
template <int Values, int Points>
void bisect(const Tridiagonal& t, Index first, SmallVector& values) {
  constexpr int Lanes = Values * Points;
  using Group = Eigen::Array<double, Lanes, 1>;
  double low[Values] = {};
  for (double width = 1; width > epsilon<double> / 2;) {
    width /= Points + 1;
    Group x;
    _Pragma("GCC unroll 8") for (int k = 0; k < Lanes; ++k) x[k] =
        low[k % Values] + width * (k / Values + 1);
    Group pivots = t.diagonal[0] - x;
    Index below[Lanes] = {};
    for (Index i = 0;; ++i) {
      _Pragma("GCC unroll 8") for (int k = 0; k < Lanes; ++k) below[k] += std::signbit(pivots[k]);
      if (i + 1 == t.diagonal.size()) break;
      // A pivot of zero makes the next infinite, which counts rightly unless it is 0 / 0.
      const double square = std::max(t.beside[i] * t.beside[i], std::numeric_limits<double>::min());
      pivots = (t.diagonal[i + 1] - x) - square / pivots;
    }
    // Counted as integers, since a branch here could not be predicted.
    int passed[Values] = {};
    _Pragma("GCC unroll 8") for (int k = 0; k < Lanes; ++k) {
      passed[k % Values] += t.diagonal.size() - below[k] > first + k % Values;
    }
    for (int k = 0; k < Values; ++k) low[k] += width * passed[k];
  }
  std::copy_n(low, std::min<Index>(Values, values.size() - first), &values[first]);
}

Index count_above(const Tridiagonal& t, double x) {
  Index count = 0;
  double pivot = 1;
  for (Index i = 0; i < t.diagonal.size(); ++i) {
    const double square = i > 0 ? t.beside[i - 1] * t.beside[i - 1] : 0;
    pivot = t.diagonal[i] - x - std::max(square, std::numeric_limits<double>::min()) / pivot;
    count += !std::signbit(pivot);
  }
  return count;
}

// T - shift I, factorised by Gaussian elimination with row exchanges.
class ShiftedSystem {
 public:
  explicit ShiftedSystem(const Tridiagonal& t) : t_(t), rows_(t.diagonal.size()) {}

  void factorise(double shift) {
    const Index n = rows_.size();
    double lead = t_.diagonal[0] - shift, next = t_.beside[0];
    for (Index i = 0; i < n; ++i) {
      const bool is_last = i + 1 == n;
      double upper[3] = {lead, next, 0};
      double lower[3] = {t_.beside[i], is_last ? 0 : t_.diagonal[i + 1] - shift,
                         is_last ? 0 : t_.beside[i + 1]};
      const bool swaps = std::abs(lower[0]) > std::abs(upper[0]);
      if (swaps) std::swap(upper, lower);
      const double pivot = std::copysign(std::max(std::abs(upper[0]), epsilon<double>), upper[0]);
      const double multiple = lower[0] / pivot;
      rows_[i] = {1 / pivot, upper[1], upper[2], multiple, swaps};
      lead = lower[1] - multiple * upper[1], next = lower[2] - multiple * upper[2];
    }
  }

  void solve(double* x) const {
    const Index n = rows_.size();
    for (Index i = 0; i + 1 < n; ++i) {
      if (rows_[i].swaps) std::swap(x[i], x[i + 1]);
      x[i + 1] -= rows_[i].multiple * x[i];
    }
    double next = 0, beyond = 0;
    for (Index i = n - 1; i >= 0; --i) {
      x[i] = (x[i] - rows_[i].beyond * beyond - rows_[i].next * next) * rows_[i].inverse_pivot;
      beyond = std::exchange(next, x[i]);
    }
  }

 private:
  struct Row {
    double inverse_pivot, next, beyond, multiple;
    bool swaps;
  };
  const Tridiagonal& t_;
  std::vector<Row> rows_;
};

double residual_of(const Tridiagonal& t, double value, const double* x) {
  double square = 0;
  for (Index i = 0, n = t.diagonal.size(); i < n; ++i) {
    const double entry = (t.diagonal[i] - value) * x[i] + (i > 0 ? t.beside[i - 1] * x[i - 1] : 0) +
                         (i + 1 < n ? t.beside[i] * x[i + 1] : 0);
    square += entry * entry;
  }
  return std::sqrt(square);
}

// Sets the rows of Z. Returns whether they are accurate.
bool find_vectors(const Tridiagonal& t, const SmallVector& values, Matrix<double>& Z) {
  Random(0).fill(View<double>(Z));
  ShiftedSystem system(t);
  const double allowed = kResidualRoundings * epsilon<double> * std::sqrt(Z.cols());
  for (Index k = 0; k < values.size(); ++k) {
    system.factorise(values[k]);
    auto z = Z.row(k);
    for (int step = 1; step <= kInverseSteps; ++step) {
      system.solve(z.data());
      z.normalize();
      const double reach = values[k] + (step < kInverseSteps ? kCluster : kNear);
      // A pass that cancels much leaves rounding error, which another takes out.
      for (double left = 0; left < 0.5; z /= left) {
        for (Index j = k - 1; j >= 0 && values[j] < reach; --j) z -= z.dot(Z.row(j)) * Z.row(j);
        if (!((left = z.norm()) > 0)) return false;
      }
    }
    if (!(residual_of(t, values[k], z.data()) <= allowed)) return false;
  }
  return true;
}

// Z <- Q Z, for a = Q T Q'.
void reflect_back(const Matrix<double>& a, const SmallVector& tau, Matrix<double>& Z) {
  const Index n = a.rows();
  if (n <= kStrip / 2) {
    for (Index i = 1; i < n; ++i) {
      for (Index k = 0; k < Z.cols(); ++k) {
        const auto u = a.row(i).head(i).transpose();
        Z.col(k).head(i) -= tau[i - 1] * u.dot(Z.col(k).head(i)) * u;
      }
    }
    return;
  }
  for (Index top = 0; top < n - 1; top += kStrip) {
    const Reflectors H(ConstView<double>(a), tau, top);
    const ConstView<double> Vt(H.Vt);
    const View<double> reached = View<double>(Z).row_range(0, Vt.rows());
    add_product(Vt, times<double>(-H.S, inner(Vt, reached)), reached);
  }
}

// From the Gram matrix of a tall matrix, unless squaring would lose more than `accuracy`.
std::optional<SmallSvd<double>> by_squaring(const Matrix<double>& a, Index count, double accuracy) {
  Matrix<double> gram(a.cols(), a.cols());
  if (a.cols() <= 2 * kStrip) {
    gemm('C', ConstView<double>(a), ConstView<double>(a), 0.0, View<double>(gram));
  } else {
    assign_gram(ConstView<double>(a), View<double>(gram));
  }
  if (!krylov::is_in_range<double>(gram.trace())) return {};
  SmallEigen found = leading_eigen(std::move(gram), count);
  const double rounding = kSquaringRoundings * epsilon<double> * found.values[0];
  if (!(rounding < accuracy * found.values[count - 1])) return {};

  SmallSvd<double> svd{times(a, found.vectors), found.values.cwiseSqrt(), std::move(found.vectors)};
  svd.U.array().rowwise() /= svd.s.transpose().array();
  if (accuracy < epsilon<float>) {
    // U is orthonormal only to that accuracy. One step of Gram-Schmidt takes it to rounding.
    Matrix<double> step = -inner(ConstView<double>(svd.U), ConstView<double>(svd.U));
    step.triangularView<Eigen::StrictlyLower>().setZero();
    step.diagonal() = (-step.diagonal()).array().rsqrt();
    svd.U = times(svd.U, step);
  }
  return svd;
}

}  // namespace

SmallEigen leading_eigen(Matrix<double> a, Index count, double least) {
  const auto by_lapack = [&]() -> SmallEigen {
    const SmallEigen all = semidefinite_eigen(std::move(a));
    count = std::min(count, (all.values.array() > least).count() + 1);
    return {all.values.head(count), all.vectors.leftCols(count)};
  };
  const Index n = a.rows();
  const double largest = a.diagonal().maxCoeff();
  if ((least < 0 ? count : 1) > kMostShare * n || !std::isnormal(largest)) return by_lapack();

  Matrix<double> reduced = a / largest;
  Tridiagonal t = tridiagonalise(View<double>(reduced));
  const double norm = t.diagonal.maxCoeff() + 2 * t.beside.cwiseAbs().maxCoeff();
  if (!std::isfinite(t.diagonal.sum() + t.beside.sum())) return by_lapack();
  t.diagonal /= norm, t.beside /= norm;
  // Once T is at hand, any share is found sooner than by beginning again.
  if (least >= 0) count = std::min(count, count_above(t, least / largest / norm) + 1);

  SmallVector values(count);
  Blocks(count, 100 * n, kLanes).for_each([&](Index first, Index size) {
    (size > 2 ? bisect<kLanes, 1> : bisect<2, 3>)(t, first, values);
  });
  Matrix<double> rows(count, n);
  if (!find_vectors(t, values, rows)) return by_lapack();
  SmallEigen found{values * norm * largest, rows.transpose()};
  reflect_back(reduced, t.tau, found.vectors);
  return found;
}

template <class W>
SmallSvd<W> leading_svd(Matrix<W> a, Index count, double accuracy) {
  if constexpr (!is_complex<W>) {
    if (count > 0 && accuracy > kSquaringRoundings * epsilon<W>) {
      const bool is_wide = a.rows() < a.cols();
      if (auto svd = is_wide ? by_squaring(a.transpose(), count, accuracy)
                             : by_squaring(a, count, accuracy)) {
        if (is_wide) svd->U.swap(svd->V);
        return std::move(*svd);
      }
    }
  }
  return small_svd(std::move(a));
}

template SmallSvd<double> leading_svd(Matrix<double>, Index, double);
template SmallSvd<std::complex<double>> leading_svd(Matrix<std::complex<double>>, Index, double);

}  // namespace lrcore
