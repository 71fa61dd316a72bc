#include "solvers/ncarl/conditional_rows.hpp"

#include <stdexcept>

#include "linalg/gemm.hpp"
#include "linalg/symmetric.hpp"
#include "runtime/blas.hpp"
#include "runtime/parallel.hpp"
#include "solvers/ncarl/tuning.hpp"

namespace lrcore {
namespace {

constexpr Index kBlockRows = 32;
constexpr int kOne = 1;

void require_definite(bool definite) {
  if (!definite) throw std::domain_error("alpha is too large for double precision; lower it");
}

// b = (a on these rows and columns)^-1 b
void solve_on(const std::vector<Index>& set, const Factor<double>& a, std::vector<double>& b) {
  poll_interrupt();
  Matrix<double> system(set.size(), set.size());
  for (Index i = 0; i < system.rows(); ++i) {
    const double* row = a.row(set[i]);
    for (Index j = 0; j <= i; ++j) system(i, j) = row[set[j]];
  }
  require_definite(solve_definite(View<double>(system), b.data()));
}

// out += z a
void add_sparse_product(const ConstView<double>& z, Index nonzeros, const Factor<double>& a,
                        const View<double>& out) {
  if (tuning::kDenseSpeedup * nonzeros > z.rows() * z.cols()) return gemm('N', z, a, 1.0, out);
  const int n = blas_int(a.cols());
  for (Index j = 0; j < n; ++j) {
    for (Index k = 0; k < z.rows(); ++k) {
      if (z.row(k)[j] != 0) blas().daxpy(&n, z.row(k) + j, a.row(j), &kOne, out.row(k), &kOne);
    }
  }
}

}  // namespace

ConditionalRows::ConditionalRows(const Adjacency& positions, Buffer<double> values, Index cols,
                                 double gamma)
    : positions_(positions), values_(std::move(values)), cols_(cols), gamma_(gamma) {
  for (Index i = 0; i < positions.lines(); ++i) {
    const Index count = positions.offsets[i + 1] - positions.offsets[i];
    (2 * count > cols ? mostly_observed_ : mostly_missing_).push_back(i);
  }
}

Factor<double> ConditionalRows::zero_filled() const {
  Factor<double> X(positions_.lines(), cols_);
  for (Index i = 0; i < X.rows(); ++i) scatter(i, X.row(i));
  return X;
}

double ConditionalRows::squared_misfit(const Factor<double>& X) const {
  double sum = 0;
  for (Index i = 0; i < X.rows(); ++i) {
    for (Index k = positions_.offsets[i]; k < positions_.offsets[i + 1]; ++k) {
      sum += std::pow(values_[k] - X.row(i)[positions_.indices[k]], 2);
    }
  }
  return sum;
}

Eigen::Array2d ConditionalRows::update(Factor<double>& Q, Factor<double>& spare,
                                       Factor<double>& X) const {
  Factor<double>&H = Q, &K = spare;
  if (gamma_ > 0 || !mostly_missing_.empty()) {
    K = Q;
    require_definite(invert_definite(K));
    K.eigen().diagonal().array() += gamma_;
  }
  if (gamma_ > 0 && !mostly_observed_.empty()) {
    H = K;
    require_definite(invert_definite(H));
  }

  const auto replace = [&](const std::vector<Index>& rows, auto form, const Factor<double>& a) {
    const auto block = [&](Index first, Index count, Eigen::Array2d& squares) {
      const Factor<double> fresh(count, cols_);
      (this->*form)(&rows[first], a, fresh);
      for (Index k = 0; k < count; ++k) {
        auto row = X.eigen().row(rows[first + k]);
        squares[0] += (fresh.eigen().row(k) - row).squaredNorm();
        row = fresh.eigen().row(k);
        squares[1] += row.squaredNorm();
      }
    };
    if (rows.empty()) return Eigen::Array2d(0, 0);
    return Blocks(rows.size(), cols_ * cols_, kBlockRows).sum(Eigen::Array2d(0, 0), block);
  };
  const Eigen::Array2d squares = replace(mostly_missing_, &ConditionalRows::from_observed, K);
  return squares + replace(mostly_observed_, &ConditionalRows::from_missing, H);
}

void ConditionalRows::from_observed(const Index* rows, const Factor<double>& K,
                                    const View<double>& out) const {
  const Factor<double> Z(out.rows(), cols_);
  Index nonzeros = 0;
  for (Index k = 0; k < out.rows(); ++k) {
    const std::vector<Index> observed = observed_in(rows[k]);
    const double* values = values_.data() + positions_.offsets[rows[k]];
    std::vector<double> z(values, values + observed.size());
    solve_on(observed, K, z);
    for (std::size_t j = 0; j < z.size(); ++j) Z.row(k)[observed[j]] = z[j];
    nonzeros += z.size();
  }
  add_sparse_product(Z, nonzeros, K, out);
  // On the observed set, z K is m. Saying so keeps rounding out of the observations.
  for (Index k = 0; k < out.rows(); ++k) scatter(rows[k], out.row(k));
  out.eigen() -= gamma_ * Z.eigen();
}

void ConditionalRows::from_missing(const Index* rows, const Factor<double>& H,
                                   const View<double>& out) const {
  const int n = blas_int(cols_);
  for (Index k = 0; k < out.rows(); ++k) {
    scatter(rows[k], out.row(k));
    const std::vector<Index> observed = observed_in(rows[k]);
    std::vector<Index> missing;
    std::vector<double> f;
    auto next = observed.begin();
    for (Index j = 0; j < n; ++j) {
      if (next != observed.end() && *next == j) {
        ++next;
      } else {
        missing.push_back(j);
        f.push_back(-blas().ddot(&n, H.row(j), &kOne, out.row(k), &kOne));
      }
    }
    solve_on(missing, H, f);
    for (std::size_t j = 0; j < f.size(); ++j) out.row(k)[missing[j]] = f[j];
  }
  if (gamma_ > 0) gemm('N', Factor<double>(out), H, 1.0, out, -gamma_);
}

std::vector<Index> ConditionalRows::observed_in(Index row) const {
  const std::int32_t* indices = positions_.indices.data();
  return {indices + positions_.offsets[row], indices + positions_.offsets[row + 1]};
}

void ConditionalRows::scatter(Index row, double* out) const {
  for (Index k = positions_.offsets[row]; k < positions_.offsets[row + 1]; ++k) {
    out[positions_.indices[k]] = values_[k];
  }
}

}  // namespace lrcore
