// Where the robust methods begin.
#pragma once

#include <optional>

#include "linalg/subspace.hpp"
#include "linalg/vectors.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/robust/tuning.hpp"

namespace lrcore {

inline Index count_above(const SmallVector& s, double level) { return (s.array() > level).count(); }

// At most `count` leading terms of a matrix, found roughly. Terms of zero are left out, since a
// scaled gradient cannot move them.
template <class T>
LowRank<T> leading_terms(const LinearMap<T>& matrix, Index count, Random& random) {
  Factor<T> V(matrix.cols(), std::min({matrix.rows(), matrix.cols(),
                                       padded_width<T>(count + tuning::kSpareVectors)}));
  random.fill(V);
  const LowRank<T> leading = truncate_from(matrix, std::move(V), tuning::kTermPowerSteps);
  return truncate(leading, std::min(count, count_above(leading.s, tuning::kZeroTermRoundings *
                                                                      epsilon<T> * leading.s[0])));
}

// The same for the part of the matrix that lies outside both of x's spans.
template <class T>
LowRank<T> leading_terms_outside(const LinearMap<T>& matrix, const LowRank<T>& x, Random& random) {
  struct Outside final : LinearMap<T> {
    Outside(const LinearMap<T>& whole, const LowRank<T>& x) : whole(whole), x(x) {}

    static Factor<T> off(const Factor<T>& basis, Factor<T> a) {
      if (basis.cols() > 0) lrcore::add_product(basis, Small<T>(-inner(basis, a)), a);
      return a;
    }
    Height height() const override { return whole.height(); }
    Index rows() const override { return whole.rows(); }
    Index cols() const override { return whole.cols(); }
    void add_product(const Factor<T>& v, Factor<T>& u) const override {
      combine(1.0, u, 1.0, off(x.U, whole.times(off(x.V, v))));
    }
    void add_adjoint_product(const Factor<T>& u, Factor<T>& v) const override {
      combine(1.0, v, 1.0, off(x.V, whole.adjoint_times(off(x.U, u))));
    }

    const LinearMap<T>& whole;
    const LowRank<T>& x;
  };
  const Index room = std::min(x.rows(), x.cols()) - x.rank();
  if (room == 0) return LowRank<T>::zero(matrix.height(), matrix.cols());
  return leading_terms(Outside(matrix, x), std::min(room, tuning::kTermsSought), random);
}

// x + terms / share
template <class T>
void append(FactorPair<T>& x, LowRank<T> terms, double share) {
  terms.s /= share;
  FactorPair<T> added = balance(terms);
  if (x.rank() > 0) added = {join(x.left, added.left), join(x.right, added.right)};
  x = std::move(added);
}

// The caller's start, cut to the rank and divided by 2^exponent. One far too large is dropped.
template <class T>
FactorPair<T> rescaled_start(const std::optional<LowRank<T>>& given, Height rows, Index cols,
                             Index rank, int exponent) {
  check_start(given, rows, cols);
  const double size = given ? std::ldexp(given->norm(), -exponent) : 0;
  if (!(size > tuning::kNegligibleStart && size < tuning::kLargestStart))
    return FactorPair<T>::zeros(rows, cols, 0);
  const Index terms = count_above(given->s, tuning::kZeroTermRoundings * epsilon<T> * given->s[0]);
  LowRank<T> start = truncate(*given, std::min(rank, terms));
  start.s = times_power_of_two(start.s, -exponent);
  return balance(start);
}

}  // namespace lrcore
