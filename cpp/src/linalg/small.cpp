#include "linalg/small.hpp"

#include <stdexcept>
#include <vector>

#include "linalg/tall.hpp"
#include "runtime/blas.hpp"

namespace lrcore {
namespace {

// Calls a LAPACK routine twice: to learn its workspace, then to work. Returns its `info`.
template <class Routine>
int with_workspace(const Routine& routine) {
  double wanted = 0;
  int size = -1, info = 0;
  routine(&wanted, &size, &info);
  size = static_cast<int>(wanted);
  std::vector<double> work(size);
  routine(work.data(), &size, &info);
  return info;
}

}  // namespace

SmallSvd small_svd(SmallMatrix a) {
  if (!a.allFinite()) throw std::domain_error("a value overflowed or is not finite");
  // LAPACK sees a' = V diag(s) U', and its "Vt", read by rows, is U.
  const int m = static_cast<int>(a.cols()), n = static_cast<int>(a.rows()), k = std::min(m, n);
  SmallSvd svd{SmallMatrix(n, k), SmallVector(k), SmallMatrix(m, k)};
  if (k == 0) return svd;
  Eigen::MatrixXd v(m, k);

  SmallMatrix overwritten = a;
  std::vector<int> integers(8 * k);
  int failure = with_workspace([&](double* work, const int* size, int* info) {
    blas<double>().gesdd("S", &m, &n, overwritten.data(), &m, svd.s.data(), v.data(), &m,
                         svd.U.data(), &k, work, size, integers.data(), info);
  });
  if (failure) {  // Divide and conquer fails now and then where QR iteration does not.
    failure = with_workspace([&](double* work, const int* size, int* info) {
      blas<double>().gesvd("S", "S", &m, &n, a.data(), &m, svd.s.data(), v.data(), &m, svd.U.data(),
                           &k, work, size, info);
    });
  }
  if (failure) throw std::runtime_error("LAPACK's SVD did not converge");
  svd.V = v;
  return svd;
}

SmallMatrix times(const SmallMatrix& a, const SmallMatrix& b) {
  SmallMatrix out = SmallMatrix::Zero(a.rows(), b.cols());
  add_product(ConstView<double>(a), ConstView<double>(b), View<double>(out));
  return out;
}

SmallVector solve_semidefinite(const SmallMatrix& gram, const SmallVector& side, double precision) {
  const SmallVector scales =
      (gram.diagonal().array() > 0).select(gram.diagonal().array().rsqrt(), 0);
  const SmallSvd svd = small_svd(scales.asDiagonal() * gram * scales.asDiagonal());
  SmallVector x = SmallVector::Zero(side.size());
  for (Index k = 0; k < svd.s.size() && svd.s[k] > precision * svd.s[0]; ++k) {
    const SmallVector direction = scales.cwiseProduct(svd.U.col(k));
    x += direction * (direction.dot(side) / svd.s[k]);
  }
  return x;
}

}  // namespace lrcore
