#include "solvers/bayes/in_units.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "runtime/blas.hpp"
#include "runtime/linked_blas.hpp"

namespace lrcore {
namespace {

// A part of the vector of ones that is no more than this share of it is rounding.
constexpr double kRounding = 1e-13;

// Columns whose sizes are within this factor lose no digits that matter in an ordinary SVD.
constexpr double kAlikeSizes = 1e4;

// An orthonormal basis that spans the vector of ones, and the coordinates of that vector.
struct BasisWithOnes {
  Factor<double> basis;
  SmallVector ones;
};

BasisWithOnes extend_to_ones(const Factor<double>& U) {
  Factor<double> rest(U.height(), 1);
  rest.eigen().setOnes();
  SmallVector ones = SmallVector::Zero(U.cols() + 1);
  for (int pass = 0; pass < 2; ++pass) {  // The second removes the rounding of the first.
    const Matrix<double> part = inner(U, rest);
    add_product(U, Matrix<double>(-part), rest);
    ones.head(U.cols()) += part.col(0);
  }
  const double length = std::sqrt(inner(rest, rest)(0, 0));
  // U spans it already, unless the table is very narrow.
  if (length <= kRounding * ones.norm()) return {U, ones.head(U.cols())};
  rest.eigen() /= length;
  ones[U.cols()] = length;
  return {join(U, rest), ones};
}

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

}  // namespace

// It is Jacobi's, which keeps each column accurate to its own size, however small its unit.
LowRank<double> in_units(const LowRank<double>& x, const Units& units) {
  const auto [left, ones] = extend_to_ones(x.U);
  const double largest = std::max(units.centre.cwiseAbs().maxCoeff(), units.scale.maxCoeff()),
               top = largest > 0 ? largest : 1;
  Eigen::MatrixXd right = (units.centre / top).lazyProduct(ones.transpose());
  right.leftCols(x.rank()) += (units.scale / top).asDiagonal() * (x.V.eigen() * x.s.asDiagonal());

  const bool is_wide = right.rows() < right.cols();
  if (is_wide) right.transposeInPlace();
  JacobiSvd svd(right);
  if (is_wide) svd.U.swap(svd.V);
  Factor<double> V(svd.U.rows(), svd.U.cols());
  V.eigen() = svd.U;
  return {product(left, Matrix<double>(svd.V)), svd.s * top, std::move(V)};
}

LowRank<double> svd_by_columns(Matrix<double> whole) {
  const SmallVector largest = whole.cwiseAbs().colwise().maxCoeff();
  const double top = largest.maxCoeff() > 0 ? largest.maxCoeff() : 1;
  const bool are_alike = (largest.array() == 0 || largest.array() > top / kAlikeSizes).all();
  const SmallVector sizes = (largest.array() > (are_alike ? top : 0)).select(largest, top);
  whole.array().rowwise() /= sizes.transpose().array();
  const SmallSvd<double> svd = small_svd<double>(std::move(whole));
  LowRank<double> x{Factor<double>(ConstView<double>(svd.U)), svd.s,
                    Factor<double>(ConstView<double>(svd.V))};
  if (!are_alike) return in_units(x, {0 * sizes, sizes, sizes});
  x.s *= top;
  return x;
}

Matrix<double> formed_in_units(const LowRank<double>& x, const Units& units) {
  Matrix<double> whole = times<double>(x.U.eigen() * x.s.asDiagonal(), x.V.eigen().transpose());
  whole.array().rowwise() *= units.scale.transpose().array();
  whole.rowwise() += units.centre.transpose();
  return whole;
}

}  // namespace lrcore
