#include "solvers/bayes/table_svd.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "runtime/blas.hpp"
#include "runtime/linked_blas.hpp"

namespace lrcore {
namespace {

// Columns whose sizes are within this factor lose no digits that matter in an ordinary SVD.
constexpr double kAlikeSizes = 1e4;

// Of a matrix that is at least as tall as it is wide.
struct JacobiSvd {
  explicit JacobiSvd(const Eigen::MatrixXd& given)
      : U(given.rows(), given.cols()), s(given.cols()), V(given.cols(), given.cols()) {
    const Index rows = given.rows(), cols = given.cols();
    // Small rows keep their accuracy if they come last. LAPACK would sort them in quadratic time.
    const SmallVector sizes = given.cwiseAbs().rowwise().maxCoeff();
    std::vector<Index> order(rows);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index i, Index j) { return sizes[i] > sizes[j]; });
    Eigen::MatrixXd a = given(order, Eigen::indexing::all);

    const int m = blas_int(rows), n = blas_int(cols),
              size = blas_int(std::max(2 * rows + cols, 6 * cols + 2 * cols * cols));
    Buffer<double> work(size);
    Buffer<int> integers(rows + 3 * cols);
    int info = 0;
    // "C" allows for columns of any scale.
    dgejsv_routine("C", "U", "V", "N", "N", "P", &m, &n, a.data(), &m, s.data(), U.data(), &m,
                   V.data(), &n, work.data(), &size, integers.data(), &info);
    if (info != 0) throw std::runtime_error("LAPACK's Jacobi SVD did not converge");
    s *= work[0] / work[1];
    U(order, Eigen::indexing::all) = Eigen::MatrixXd(U);
  }

  Eigen::MatrixXd U;
  SmallVector s;
  Eigen::MatrixXd V;
};

// Of basis right', for an orthonormal basis.
LowRank<double> by_jacobi(const Factor<double>& basis, Eigen::MatrixXd right, double unit) {
  const bool is_wide = right.rows() < right.cols();
  if (is_wide) right.transposeInPlace();
  JacobiSvd svd(right);
  if (is_wide) svd.U.swap(svd.V);
  Factor<double> V(svd.U.rows(), svd.U.cols());
  V.eigen() = svd.U;
  return {product(basis, Matrix<double>(svd.V)), svd.s * unit, std::move(V)};
}

double largest_of(const Matrix<double>& a) {
  return std::max(a.cwiseAbs().maxCoeff(), std::numeric_limits<double>::min());
}

}  // namespace

LowRank<double> svd_by_columns(Factor<double> left, const Matrix<double>& right) {
  const LowRank<double> x = svd_of(std::move(left));
  const double top = largest_of(right);
  return by_jacobi(x.U, times<double>(right / top, x.V.eigen() * x.s.asDiagonal()), top);
}

LowRank<double> svd_by_columns(Matrix<double> whole, Index terms) {
  const SmallVector largest = whole.cwiseAbs().colwise().maxCoeff();
  const double top = largest_of(largest);
  const bool are_alike = (largest.array() == 0 || largest.array() > top / kAlikeSizes).all();
  const SmallVector sizes = (largest.array() > (are_alike ? top : 0)).select(largest, top);
  whole.array().rowwise() /= sizes.transpose().array();
  const SmallSvd<double> svd = small_svd<double>(std::move(whole));
  LowRank<double> x{Factor<double>(ConstView<double>(svd.U).columns(0, terms)), svd.s.head(terms),
                    Factor<double>(ConstView<double>(svd.V).columns(0, terms))};
  if (!are_alike)
    return by_jacobi(x.U, (sizes / top).asDiagonal() * x.V.eigen() * x.s.asDiagonal(), top);
  x.s *= top;
  return x;
}

}  // namespace lrcore
