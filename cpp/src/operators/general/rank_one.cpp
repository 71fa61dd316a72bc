#include "operators/general/rank_one.hpp"

#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "operators/general/shapes.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// Of the mean. A column that is shorter than this is taken for rounding, and not magnified.
constexpr double kLeastColumnShare = 1e-12;

// a b, without the checks for infinities that make the standard complex product slow.
template <class T>
T multiplied(T a, T b) {
  if constexpr (is_complex<T>) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  } else {
    return a * b;
  }
}

// y_k += p_k q_k', for the rows of p and q.
template <class T>
void add_row_products(const Factor<T>& p, const Factor<T>& q, Measurements<T>& y) {
  Blocks(p.rows(), 4 * p.cols()).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) {
      T sum = y[k];
      for (Index j = 0; j < p.cols(); ++j)
        sum += multiplied<T>(p.row(k)[j], Eigen::numext::conj(q.row(k)[j]));
      y[k] = sum;
    }
  });
}

// a = diag(y) a, or diag(y)' a
template <class T>
const Factor<T>& weigh_rows(const Factor<T>& a, const Measurements<T>& y, bool conjugate) {
  Blocks(a.rows(), 4 * a.cols()).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) {
      const T weight = conjugate ? Eigen::numext::conj(y[k]) : y[k];
      for (Index j = 0; j < a.cols(); ++j) a.row(k)[j] = multiplied(weight, a.row(k)[j]);
    }
  });
  return a;
}

// A' diag(y) B
template <class T>
class AdjointMap final : public LinearMap<T> {
 public:
  AdjointMap(const LinearMap<T>& A, const Measurements<T>& y, const LinearMap<T>& B)
      : A_(A), y_(y), B_(B) {}

  Index rows() const override { return A_.cols(); }
  Index cols() const override { return B_.cols(); }
  void add_product(const Factor<T>& x, Factor<T>& out) const override {
    if (x.cols() > 0) A_.add_adjoint_product(weigh_rows(B_.times(x), y_, false), out);
  }
  void add_adjoint_product(const Factor<T>& x, Factor<T>& out) const override {
    if (x.cols() > 0) B_.add_adjoint_product(weigh_rows(A_.times(x), y_, true), out);
  }

 private:
  const LinearMap<T>& A_;
  const Measurements<T>& y_;
  const LinearMap<T>& B_;
};

// With A'A and B'B taken as diagonal, in the shares C and D, row i of P has the system
// gain C_i Q' D Q + ridge I. So features may be in any units.
template <class T>
class ColumnPreconditioner final : public Preconditioner<T> {
 public:
  ColumnPreconditioner(Eigen::ArrayXd left, Eigen::ArrayXd right, double gain)
      : left_{std::move(left), {}}, right_{std::move(right), {}}, gain_(gain) {}

  void update(const FactorPair<T>& x, double ridge, bool /*thorough*/) override {
    ridge_ = ridge;
    left_.system = weighted_gram(x.right, right_.shares);
    right_.system = weighted_gram(x.left, left_.shares);
  }

  void solve(const FactorPair<T>& g, FactorPair<T>& out) const override {
    solve(left_, g.left, out.left);
    solve(right_, g.right, out.right);
  }

 private:
  struct Rows {
    Eigen::ArrayXd shares;
    SmallSvd<Wide<T>> system;
  };

  static SmallSvd<Wide<T>> weighted_gram(const Factor<T>& a, const Eigen::ArrayXd& shares) {
    const Measurements<T> weights = [&] {
      Measurements<T> rounded(shares.size());
      std::copy_n(shares.data(), shares.size(), rounded.begin());
      return rounded;
    }();
    return small_svd(inner(a, weigh_rows(Factor<T>(a), weights, false)));
  }

  void solve(const Rows& rows, const Factor<T>& g, Factor<T>& out) const {
    const SmallVector& s = rows.system.s;
    assign_product(g, rows.system.U, out);
    Blocks(out.rows(), 8 * out.cols()).for_each([&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) {
        for (Index j = 0; j < out.cols(); ++j) {
          const double pivot = gain_ * rows.shares[i] * (s[j] + epsilon<T> * s[0]) + ridge_;
          out.row(i)[j] *= static_cast<Real<T>>(pivot > 0 ? 1 / pivot : 0);
        }
      }
    });
    assign_product(out, Small<T>(rows.system.U.adjoint()), out);
  }

  Rows left_, right_;
  double gain_, ridge_ = 0;
};

}  // namespace

template <class T>
Eigen::ArrayXd RankOneSide<T>::col_shares() const {
  return (col_squares / col_squares.mean()).max(kLeastColumnShare);
}

template <class T>
RankOneOperator<T>::RankOneOperator(RankOneSide<T> left, RankOneSide<T> right, int exponent)
    : left_(std::move(left)), right_(std::move(right)), exponent_(exponent) {
  for (const RankOneSide<T>* side : {&left_, &right_}) {
    require(side->map.rows() == size() && side->row_squares.size() == size() &&
                side->col_squares.size() == side->map.cols(),
            "each side needs a row for each measurement, and the lengths of its lines");
  }
  gain_ = (left_.row_squares * right_.row_squares).sum() / rows() / cols();
  require(gain_ > 0 && std::isfinite(gain_), "the operator is zero: it measures nothing");
}

template <class T>
FactorPair<T> RankOneOperator<T>::images(const FactorPair<T>& x) const {
  check_factors(*this, x);
  if (x.rank() == 0) return FactorPair<T>::zeros(size(), size(), 0);
  Factor<T> left = left_.map.times(x.left);
  const bool is_the_same = has_one_side() && x.left.eigen() == x.right.eigen();
  Factor<T> right = is_the_same ? left : right_.map.times(x.right);
  return {std::move(left), std::move(right)};
}

template <class T>
void RankOneOperator<T>::forward(const FactorPair<T>& x, Measurements<T>& y) const {
  const FactorPair<T> u = images(x);
  y.assign(size(), T{0});
  add_row_products(u.left, u.right, y);
}

template <class T>
std::unique_ptr<LinearMap<T>> RankOneOperator<T>::adjoint(const Measurements<T>& y) const {
  require(static_cast<Index>(y.size()) == size(), kOneValueEach);
  return std::make_unique<AdjointMap<T>>(left_.map, y, right_.map);
}

template <class T>
double RankOneOperator<T>::residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x,
                                                Measurements<T>& e, FactorPair<T>& descent) const {
  require(static_cast<Index>(b.size()) == size(), kOneValueEach);
  const FactorPair<T> u = images(x);
  e.assign(size(), T{0});
  add_row_products(u.left, u.right, e);
  combine(-1.0, e, 1.0, b);
  descent = x.rank() == 0 ? x
                          : FactorPair<T>{left_.map.adjoint_times(weigh_rows(u.right, e, false)),
                                          right_.map.adjoint_times(weigh_rows(u.left, e, true))};
  return dot(e, e);
}

template <class T>
Quartic RankOneOperator<T>::change_along(const Measurements<T>& e, const FactorPair<T>& x,
                                         const FactorPair<T>& direction) const {
  const FactorPair<T> u = images(x), d = images(direction);
  Measurements<T> a(size(), T{0}), c = a;
  add_row_products(d.left, u.right, a);
  add_row_products(u.left, d.right, a);
  add_row_products(d.left, d.right, c);
  return quartic_from_line_sums(dot(e, a), dot(a, a), dot(e, c), dot(a, c), dot(c, c));
}

template <class T>
std::unique_ptr<Preconditioner<T>> RankOneOperator<T>::preconditioner() const {
  return std::make_unique<ColumnPreconditioner<T>>(left_.col_shares(), right_.col_shares(), gain_);
}

#define LRCORE_INSTANTIATE(T)     \
  template struct RankOneSide<T>; \
  template class RankOneOperator<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
