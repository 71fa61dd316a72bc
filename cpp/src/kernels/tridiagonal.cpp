#include "kernels/tridiagonal.hpp"

#include <cmath>

#include "kernels/dispatch.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

using Row = Eigen::Map<SmallVector>;

// A pass over shorter rows takes less time than it does to start a loop.
constexpr Index kShortRow = 32;

// Turns x into the u, with 1 at its end, whose reflector takes x to (0, ..., 0, beta).
void make_reflector(Row x, double& beta, double& tau) {
  constexpr double kNegligible = 1e-280;
  const Index last = x.size() - 1;
  const double alpha = x[last], rest = x.head(last).squaredNorm();
  beta = alpha;
  tau = 0;
  if (rest > kNegligible) {
    beta = -std::copysign(std::sqrt(alpha * alpha + rest), alpha);
    tau = (beta - alpha) / beta;
    x /= alpha - beta;
  }
  x[last] = 1;
}

}  // namespace

// A reflector changes the leading block by -v w' - w v'. That change waits for the next reflector's
// product with the block, so that the two share a pass over it.
Tridiagonal tridiagonalise(const View<double>& a) {
  const Index n = a.rows();
  const auto sweep = kernels::active_kernels().symmetric_sweep;
  Tridiagonal t{SmallVector(n), SmallVector::Zero(n), SmallVector::Zero(n)};
  SmallVector v = SmallVector::Zero(n), w = v;
  Factor<double> products(thread_count(), n);

  for (Index i = n - 1; i >= 0; --i) {
    Row(a.row(i), i + 1) -= v[i] * w.head(i + 1) + w[i] * v.head(i + 1);
    t.diagonal[i] = a.row(i)[i];
    if (i == 0) break;
    Row u(a.row(i), i);
    make_reflector(u, t.beside[i - 1], t.tau[i - 1]);

    const Index parts = i < kShortRow ? 1 : useful_threads(4.0 * i * i);
    const auto boundary = [&](Index part) {  // Equal areas of the triangle.
      return static_cast<Index>(i * std::sqrt(static_cast<double>(part) / parts));
    };
    const auto sweep_part = [&](Index part) {
      Row(products.row(part), i).setZero();
      sweep({a.row(0), a.stride(), boundary(part), boundary(part + 1)}, v.data(), w.data(),
            u.data(), products.row(part));
    };
    i < kShortRow ? sweep_part(0) : parallel_for(parts, sweep_part);

    const double tau = t.tau[i - 1];
    w.head(i) = tau * Row(products.row(0), i);
    for (Index part = 1; part < parts; ++part) w.head(i) += tau * Row(products.row(part), i);
    w.head(i) -= tau / 2 * w.head(i).dot(u) * u;
    v.head(i) = u;
  }
  return t;
}

}  // namespace lrcore
