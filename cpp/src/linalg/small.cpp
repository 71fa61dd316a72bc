#include "linalg/small.hpp"

#include <stdexcept>
#include <vector>

#include "linalg/tall.hpp"
#include "runtime/blas.hpp"

namespace lrcore {
namespace {

template <class W, class Gesdd, class Gesvd, class... RealWork>
SmallSvd<W> lapack_svd(Matrix<W> a, Gesdd gesdd, Gesvd gesvd, RealWork... real_work) {
  // LAPACK sees the transpose, conj(V) diag(s) U^T. Its "Vt", read by rows, is U.
  const int m = static_cast<int>(a.cols()), n = static_cast<int>(a.rows()), k = std::min(m, n);
  SmallSvd<W> svd{Matrix<W>(n, k), SmallVector(k), Matrix<W>(m, k)};
  if (k == 0) return svd;
  Matrix<W> v_adjoint(k, m);

  Matrix<W> overwritten = a;
  std::vector<int> integers(8 * k);
  int failure = with_workspace<W>([&](W* work, const int* size, int* info) {
    gesdd("S", &m, &n, overwritten.data(), &m, svd.s.data(), v_adjoint.data(), &m, svd.U.data(), &k,
          work, size, real_work..., integers.data(), info);
  });
  if (failure) {  // Divide and conquer fails now and then where QR iteration does not.
    failure = with_workspace<W>([&](W* work, const int* size, int* info) {
      gesvd("S", "S", &m, &n, a.data(), &m, svd.s.data(), v_adjoint.data(), &m, svd.U.data(), &k,
            work, size, real_work..., info);
    });
  }
  if (failure) throw std::runtime_error("LAPACK's SVD did not converge");
  svd.V = v_adjoint.adjoint();
  return svd;
}

// Up to this side an SVD takes microseconds.
constexpr Index kLargestQuickSvd = 16;
// Over 1 / precision. An estimate of the condition may be low, and this leaves room for that.
constexpr double kSafeCondition = 1e-2;
// They bring an estimate of a norm within about a tenth of it.
constexpr int kNormSteps = 6;

double squared_norm_estimate(const Matrix<double>& a) {
  SmallVector x = SmallVector::LinSpaced(a.cols(), 1, a.cols()).array().square().sin();
  for (int step = 0; step < kNormSteps; ++step) x = a.transpose() * (a * x.normalized());
  return x.norm();
}

}  // namespace

std::optional<TriangularRoot> triangular_root(const Matrix<double>& a, double precision) {
  if (a.rows() <= kLargestQuickSvd) return {};
  const int n = blas_int(a.rows());
  int info = 0;
  // The upper triangle, by rows, is LAPACK's lower one.
  TriangularRoot found{a.triangularView<Eigen::Upper>(), {}, 0};
  blas().dpotrf("L", &n, found.root.data(), &n, &info);
  if (info != 0) return {};
  found.inverse = found.root;
  blas().dtrtri("L", "N", &n, found.inverse.data(), &n, &info);
  found.condition = squared_norm_estimate(found.root) * squared_norm_estimate(found.inverse);
  if (info != 0 || !(found.condition * precision < kSafeCondition)) return {};
  return found;
}

template <class W>
SmallSvd<W> small_svd(Matrix<W> a) {
  if (!a.allFinite()) throw std::domain_error(kNotFinite);
  if constexpr (is_complex<W>) {
    std::vector<double> real_work(5 * a.size() + 7 * std::min(a.rows(), a.cols()));
    return lapack_svd(std::move(a), blas().zgesdd, blas().zgesvd, real_work.data());
  } else {
    return lapack_svd(std::move(a), blas().dgesdd, blas().dgesvd);
  }
}

SmallEigen semidefinite_eigen(Matrix<double> a) {
  if (!a.allFinite()) throw std::domain_error(kNotFinite);
  if (blas().dsyevd) {
    const int n = blas_int(a.rows()), integer_count = 3 + 5 * n;
    Matrix<double> vectors = a;  // In rows, and ascending.
    SmallVector values(n);
    std::vector<int> integers(integer_count);
    const int failure = with_workspace<double>([&](double* work, const int* size, int* info) {
      blas().dsyevd("V", "L", &n, vectors.data(), &n, values.data(), work, size, integers.data(),
                    &integer_count, info);
    });
    if (!failure) return {values.reverse().cwiseMax(0), vectors.colwise().reverse().transpose()};
  }
  // The shift keeps rounding from making a value negative, which an SVD would rank wrongly.
  const double shift = a.diagonal().maxCoeff();
  a.diagonal().array() += shift;
  SmallSvd<double> svd = small_svd<double>(a.selfadjointView<Eigen::Upper>());
  return {(svd.s.array() - shift).max(0.0), std::move(svd.V)};
}

template <class W>
Matrix<W> times(const Matrix<W>& a, const Matrix<W>& b) {
  Matrix<W> out = Matrix<W>::Zero(a.rows(), b.cols());
  add_product(ConstView<W>(a), ConstView<W>(b), View<W>(out));
  return out;
}

template <class W>
Matrix<W> invert_semidefinite(const Matrix<W>& gram, double precision) {
  if (gram.size() == 0) return gram;
  const Eigen::ArrayXd diagonal = gram.diagonal().real();
  const SmallVector scales = (diagonal > 0).select(diagonal.rsqrt(), 0);
  const Matrix<W> scaled = scales.asDiagonal() * gram * scales.asDiagonal();
  if constexpr (!is_complex<W>) {
    if (const auto found = triangular_root(scaled, std::max(precision, epsilon<W>))) {
      const Matrix<W> half = scales.asDiagonal() * found->inverse;
      return times<W>(half, half.adjoint());
    }
  }
  const SmallSvd<W> svd = small_svd<W>(scaled);
  const SmallVector roots = (svd.s.array() > precision * svd.s[0]).select(svd.s.array().rsqrt(), 0);
  const Matrix<W> half = scales.asDiagonal() * svd.U * roots.asDiagonal();
  return times<W>(half, half.adjoint());
}

#define LRCORE_INSTANTIATE(W)                                   \
  template SmallSvd<W> small_svd(Matrix<W>);                    \
  template Matrix<W> times(const Matrix<W>&, const Matrix<W>&); \
  template Matrix<W> invert_semidefinite(const Matrix<W>&, double);
LRCORE_INSTANTIATE(double)
LRCORE_INSTANTIATE(std::complex<double>)

}  // namespace lrcore
