// LRMC's direction: a scaled gradient of Huber's loss, whose derivative is the clipped residual C.
// For the rows of L, and in the same way for those of R:
//
//     v_j = R_j (R'R)^-1 R_j' / rank      the leverage of column j; these sum to 1
//     h_i = spread_i sum_j W_ij v_j      the curvature that row i's unclipped entries supply
//     D_i = C_i R (R'R)^-1 / h_i
//     L  += step (D - L (L'L)^-1 L' D / 2)
//
// The paper divides every row by the share that is observed. That starves rows with many outliers
// or few observations. A change within both spans, L M R', is made by L and again by R, so each
// makes half of it.
#pragma once

#include <algorithm>
#include <cmath>

#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "lrcore/robust_data.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/robust/tuning.hpp"

namespace lrcore {

// A row with few observations has eigenvalues of curvature well above their mean: `rank` times the
// mean, if it has one. This is the expected mean square over the squared mean.
inline double curvature_spread(double observations, Index length, Index rank) {
  return 1 + (rank - 1) * (1 / std::max(observations, 1.0) - 1.0 / length);
}

// Short and long steps alternate, like those of Chebyshev's method. The short one is exact for the
// largest curvature that sampling gives, (1 + sqrt(unknowns / observations))^2.
template <class T>
double default_step(const RobustData<T>& data, Index rank, Index iteration) {
  const double spread = std::sqrt(std::min(1.0, unknowns(data, rank) / data.size()));
  return iteration % 2 == 0 ? 1 / ((1 + spread) * (1 + spread)) : tuning::kLongStep;
}

// out[i] = a_i m a_i', for a Hermitian m.
template <class T>
void hermitian_forms(const Factor<T>& a, const Small<T>& m, Buffer<Real<T>>& out) {
  if constexpr (is_complex<T>) {
    const auto re = Eigen::seqN(0, m.rows(), 2), im = Eigen::seqN(1, m.rows(), 2);
    Matrix<double> parts(2 * m.rows(), 2 * m.rows());
    parts(re, re) = parts(im, im) = m.real();
    parts(re, im) = m.imag();
    parts(im, re) = -m.imag();
    row_forms(as_real(a), parts, out);
  } else {
    row_forms(a, m, out);
  }
}

// L -= share L (L'L)^-1 L' D
template <class T>
void remove_shared_part(Factor<T>& L, const Small<T>& inverse_gram, const Factor<T>& D,
                        double share) {
  const Small<T> shared = times<Wide<T>>(inverse_gram, inner(L, D));
  assign_product(L, Small<T>(Small<T>::Identity(L.cols(), L.cols()) - share * shared), L);
}

template <class T>
struct LrmcDirection {
  using Values = Buffer<Real<T>>;

  struct Gram {
    Small<T> matrix, inverse;
  };

  // The line whose typical entry changes most, and by how much: |D_i R'| |v|. A change is spread
  // over 1 / |v|^2 columns, which is fewer than all if R is uneven.
  struct Worst {
    Index line = 0;  // Among those that are here.
    double error = 0;
  };

  // Returns false, and finds nothing, if x is not finite. Given the direction that led to x, it
  // also measures the slope that is left along that. With `by_cauchy`, C is that loss's.
  bool find(const RobustData<T>& data, const FactorPair<T>& x, double threshold,
            const FactorPair<T>* previous = nullptr, bool by_cauchy = false) {
    if (!measure(x.left, left, leverage.left) || !measure(x.right, right, leverage.right)) {
      return false;
    }
    squares = by_cauchy ? data.cauchy_sweep(x, threshold, leverage, D, inverse_curvature)
                        : data.sweep(x, threshold, leverage, D, inverse_curvature);
    slope_left = previous && decrease > 0 ? dot(D, *previous) / decrease : 0;
    decrease = 0;
    worst_row = scale(D.left, inverse_curvature.left, data.counts().left, right, x.right.height(),
                      leverage.right);
    worst_col = scale(D.right, inverse_curvature.right, data.counts().right, left, x.left.height(),
                      leverage.left);
    return true;
  }

  void advance(FactorPair<T>& x, double step) const {
    remove_shared_part(x.left, left.inverse, D.left, step / 2);
    remove_shared_part(x.right, right.inverse, D.right, step / 2);
    combine(1.0, x, step, D);
  }

  FactorPair<T> D;
  Gram left, right;
  LineValues<Real<T>> leverage, inverse_curvature;  // (u, v) and 1 / h
  double squares = 0;                               // |C|^2
  double decrease = 0;                              // Of |C|^2 by a whole step, roughly.
  double slope_left = 0;  // As a share of what it was. It is negative after an overshoot.
  Worst worst_row, worst_col;

  double worst_error() const { return std::max(worst_row.error, worst_col.error); }

 private:
  static bool measure(const Factor<T>& L, Gram& gram, Values& leverages) {
    gram.matrix = inner(L, L);
    if (!gram.matrix.allFinite()) return false;
    gram.inverse = invert_semidefinite(gram.matrix, tuning::kGramRoundings * epsilon<T>);
    const double rank =
        std::max(1.0, std::real(gram.inverse.cwiseProduct(gram.matrix.conjugate()).sum()));
    hermitian_forms(L, Small<T>(gram.inverse / rank), leverages);
    return true;
  }

  // Turns C R into D, and the sums of W v into 1 / h.
  Worst scale(Factor<T>& descent, Values& curvature, const Values& counts, const Gram& other,
              const Height& other_side, const Values& other_leverage) {
    hermitian_forms(descent, other.inverse, forms_);
    Index worst = 0;
    double gain = 0;
    double largest_change = 0;  // |D_i R'|^2
    for (Index i = 0; i < descent.rows(); ++i) {
      const double h = curvature[i] * curvature_spread(counts[i], other_side.all, descent.cols());
      const double inverse = h > std::numeric_limits<Real<T>>::min() ? 1 / h : 0;
      gain += forms_[i] * inverse;
      if (forms_[i] * inverse * inverse > largest_change) {
        largest_change = forms_[i] * inverse * inverse;
        worst = i;
      }
      curvature[i] = static_cast<Real<T>>(inverse);
    }
    scale_rows(as_real(descent), curvature);
    assign_product(descent, other.inverse, descent);
    decrease += total(descent.height(), gain);
    largest_change = largest(descent.height(), largest_change);
    return {worst, std::sqrt(largest_change * dot(other_side, other_leverage, other_leverage))};
  }

  Values forms_;
};

}  // namespace lrcore
