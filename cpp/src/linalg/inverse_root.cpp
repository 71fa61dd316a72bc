// No eigenvectors are needed. With B = Q T Q' for a tridiagonal T,
//
//     B^(-1/2) = Q F Q',    F = (2 / pi) integral_0^inf (T + t^2 I)^-1 dt.
//
// A few dozen nodes give the integral to rounding, and each inverse takes n^2 operations.
#include "linalg/inverse_root.hpp"

#include <cmath>
#include <vector>

#include "kernels/tridiagonal.hpp"
#include "linalg/gemm.hpp"
#include "linalg/reflectors.hpp"
#include "linalg/small.hpp"
#include "linalg/symmetric.hpp"
#include "linalg/tall.hpp"

namespace lrcore {
namespace {

constexpr double kPi = 3.141592653589793;

// By bisection: x is above every eigenvalue if the pivots of x I - T are positive.
double largest_eigenvalue(const Tridiagonal& t) {
  double low = t.diagonal.maxCoeff(), high = 4 * low;
  for (int halving = 0; halving < 55; ++halving) {
    const double x = (low + high) / 2;
    double pivot = x - t.diagonal[0];
    for (Index i = 1; i < t.diagonal.size() && pivot > 0; ++i) {
      pivot = x - t.diagonal[i] - t.beside[i - 1] * t.beside[i - 1] / pivot;
    }
    (pivot > 0 ? high : low) = x;
  }
  return high;
}

// x^(-1/2) = sum weights / (x + poles)
struct Quadrature {
  Eigen::ArrayXd poles, weights;
};

// For x in [low, high]: the midpoint rule in u, where t = sqrt(low) sc(u) and Jacobi's function sc
// has the complementary modulus k = sqrt(low / high). Landen's transformation takes it to sinh.
Quadrature quadrature_on(double low, double high) {
  const double k = std::sqrt(low / high);
  std::vector<double> moduli;
  double stretch = 1;
  for (double modulus = k; modulus > 1e-10 * k; stretch *= 1 + modulus) {
    modulus = std::pow(modulus / (1 + std::sqrt(1 - modulus * modulus)), 2);
    moduli.push_back(modulus);
  }
  double arithmetic = 1, geometric = k;
  for (int step = 0; step < 12; ++step) {
    geometric = std::sqrt(std::exchange(arithmetic, (arithmetic + geometric) / 2) * geometric);
  }
  const double period = kPi / 2 / arithmetic;
  const Index count =
      static_cast<Index>(3.6 * period) + 2;  // The error is exp(-pi^2 count / period).

  Quadrature rule{Eigen::ArrayXd(count), Eigen::ArrayXd(count)};
  for (Index node = 0; node < count; ++node) {
    double y = std::sinh((node + 0.5) * period / count / stretch);
    for (auto m = moduli.rbegin(); m != moduli.rend(); ++m) y = (1 + *m) * y / (1 - *m * y * y);
    rule.poles[node] = low * y * y;
    rule.weights[node] =
        2 / kPi * period / count * std::sqrt(low * (1 + y * y) * (1 + k * k * y * y));
  }
  return rule;
}

// The lower triangle of F. Left of the diagonal, each entry in a row of a tridiagonal matrix's
// inverse is the next one times a ratio that depends on the column alone.
void sum_of_inverses(const Tridiagonal& t, const Quadrature& rule, const View<double>& F) {
  constexpr double kNegligible = 1e-100;  // Subnormal numbers are slow.
  const Index n = F.rows();
  Eigen::ArrayXXd ratios(rule.poles.size(), n), diagonals(rule.poles.size(), n);
  Eigen::ArrayXd carried = Eigen::ArrayXd::Zero(rule.poles.size());
  for (Index i = 0; i < n; ++i) {
    const Eigen::ArrayXd pivots = t.diagonal[i] + rule.poles + carried;
    ratios.col(i) = -t.beside[i] / pivots;
    carried = t.beside[i] * ratios.col(i);
    diagonals.col(i) = rule.weights / pivots;
  }
  for (Index i = n - 2; i >= 0; --i)
    diagonals.col(i) += ratios.col(i).square() * diagonals.col(i + 1);

  for_each_strip(n, kStrip, [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      Eigen::ArrayXd entries = diagonals.col(i);
      F.row(i)[i] = entries.sum();
      for (Index j = i - 1; j >= 0; --j) {
        entries *= ratios.col(j);
        if (j % 32 == 0) entries = (entries.abs() < kNegligible).select(0, entries);
        F.row(i)[j] = entries.sum();
      }
    }
    auto corner = F.eigen().block(first, first, count, count);
    corner.triangularView<Eigen::StrictlyUpper>() = corner.transpose();
  });
}

// F <- H F H'. F is held as its lower triangle and the whole diagonal block of each strip.
void reflect(const Reflectors& H, const View<double>& F) {
  const Index n = F.rows(), reach = H.V.cols();
  Matrix<double> Y_storage(n, H.V.rows());
  const ConstView<double> V(H.V), Vt(H.Vt);
  const View<double> Y(Y_storage);

  // H F H' = F - Y V - V' Y', where Y = (I - V' S V / 2) F V' S'.
  const Matrix<double> VS_storage = times<double>(H.Vt, H.S.transpose());
  const ConstView<double> VS(VS_storage);
  for_each_strip(n, kStrip, [&](Index first, Index count) {
    const Index end = std::min(first + count, reach);
    gemm('N', F.row_range(first, count).columns(0, end), VS.row_range(0, end), 0.0,
         Y.row_range(first, count));
    if (end == reach) return;
    gemm('C', F.row_range(end, reach - end).columns(first, count), VS.row_range(end, reach - end),
         1.0, Y.row_range(first, count));
  });
  add_product(Vt, Small<double>(-0.5 * inner(VS, Y.row_range(0, reach))), Y.row_range(0, reach));

  const Matrix<double> Yt = Y_storage.topRows(reach).transpose();
  for_each_strip(n, kStrip, [&](Index first, Index count) {
    const Index end = std::min(first + count, reach);
    const View<double> strip = F.row_range(first, count).columns(0, end);
    gemm('N', Y.row_range(first, count), V.columns(0, end), 1.0, strip, -1.0);
    if (first >= reach) return;
    gemm('N', Vt.row_range(first, count), ConstView<double>(Yt).columns(0, end), 1.0, strip, -1.0);
  });
}

}  // namespace

double inverse_root(const View<double>& a, double shift, const View<double>& out) {
  const Index n = a.rows();
  Tridiagonal t = tridiagonalise(a);
  const double largest = largest_eigenvalue(t), least = shift * largest;
  t.diagonal.array() += least;
  sum_of_inverses(t, quadrature_on(least / 2, largest + least),
                  out);  // Rounding may lower the least.

  const double trace = t.diagonal.dot(out.eigen().diagonal()) +
                       (n > 1 ? 2 * t.beside.head(n - 1).dot(out.eigen().diagonal(-1)) : 0);
  for (Index top = 0; top < n - 1; top += kStrip) reflect({a, t.tau, top}, out);
  mirror(out, 1);
  return trace;
}

}  // namespace lrcore
