// Stathopoulos and Wu, "A Block Orthogonalization Procedure with Constant Synchronization
// Requirements". A pass divides the block by the square root of its Gram matrix. That is two matrix
// products, several times as fast as Householder QR, and it threads by rows. It squares the
// condition number, so passes repeat until one finds the block already nearly orthonormal.
#include "linalg/tall_qr.hpp"

#include <limits>
#include <stdexcept>

#include "linalg/small.hpp"
#include "linalg/tall.hpp"

namespace lrcore {
namespace {

// Each pass magnifies a weak direction by up to 1/sqrt(epsilon). One that is still collapsing after
// this many was rounding error.
constexpr int kPassesToResolve = 3;
constexpr int kMostPasses = 30;

// Gives random directions, and zero coefficients, to the columns that have vanished.
template <class T>
bool replace_vanished(const View<T>& block, const SmallMatrix& gram, double least_square,
                      SmallMatrix& along_block, Random& random) {
  bool replaced = false;
  for (Index k = 0; k < block.cols(); ++k) {
    if (gram(k, k) > least_square) continue;
    random.fill(block.columns(k, 1));
    along_block.row(k).setZero();
    replaced = true;
  }
  return replaced;
}

// One pass. Returns the condition number of the Gram matrix, scaled to a unit diagonal.
template <class T>
double divide_by_root(const View<T>& block, const SmallMatrix& gram, SmallMatrix& along_block) {
  const SmallVector norms = gram.diagonal().cwiseSqrt(), scales = norms.cwiseInverse();
  const SmallSvd svd = small_svd(scales.asDiagonal() * gram * scales.asDiagonal());
  const SmallVector squares = svd.s.cwiseMax(8 * std::numeric_limits<T>::epsilon() * svd.s[0]);
  const SmallVector roots = squares.cwiseSqrt();

  assign_product(block, scales.asDiagonal() * svd.U * roots.cwiseInverse().asDiagonal(), block);
  along_block = times(roots.asDiagonal() * svd.U.transpose() * norms.asDiagonal(), along_block);
  return squares[0] / squares[squares.size() - 1];
}

}  // namespace

template <class T>
Coefficients orthonormalise(const View<T>& block, const ConstView<T>& basis, Index coupled,
                            Random& random) {
  constexpr double kUnderflow = std::numeric_limits<T>::min() / std::numeric_limits<T>::epsilon();
  Coefficients result{SmallMatrix::Zero(basis.cols(), block.cols()),
                      SmallMatrix::Identity(block.cols(), block.cols())};
  if (block.cols() == 0) return result;

  for (int pass = 0; pass < kMostPasses; ++pass) {
    const Index reach = pass == 0 ? coupled : basis.cols();
    double overlap = 0;
    if (reach > 0) {
      const ConstView<T> against = basis.columns(basis.cols() - reach, reach);
      const SmallMatrix shared = inner(against, block);
      add_product(against, -shared, block);
      result.along_basis.bottomRows(reach) += times(shared, result.along_block);
      overlap = shared.squaredNorm();
    }

    SmallMatrix gram = inner(block, block);
    const double least_square = pass == kPassesToResolve ? 1e-3 : kUnderflow;
    const bool replaced = replace_vanished(block, gram, least_square, result.along_block, random);
    if (replaced) gram = inner(block, block);
    const double condition = divide_by_root(block, gram, result.along_block);

    // Without cancellation, in the projection or within the block, one pass is exact to rounding.
    const bool clear_of_basis = basis.cols() == 0 || (reach == basis.cols() && !replaced &&
                                                      overlap < gram.diagonal().minCoeff() / 4);
    if (clear_of_basis && condition < 4) return result;
  }
  throw std::runtime_error("a block could not be made orthonormal");
}

template <class T>
SmallMatrix tall_qr(Factor<T>& a) {
  if (a.cols() >= a.rows()) {
    const SmallMatrix r = a.eigen().template cast<double>();
    a = Factor<T>(a.rows(), a.rows());
    a.eigen().setIdentity();
    return r;
  }
  Random random(0);
  return orthonormalise(a, a.columns(0, 0), 0, random).along_block;
}

#define LRCORE_INSTANTIATE(T)                                                                \
  template Coefficients orthonormalise(const View<T>&, const ConstView<T>&, Index, Random&); \
  template SmallMatrix tall_qr(Factor<T>&);
LRCORE_INSTANTIATE(float)
LRCORE_INSTANTIATE(double)

}  // namespace lrcore
