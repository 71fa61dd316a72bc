// Stathopoulos and Wu, "A Block Orthogonalization Procedure with Constant Synchronization
// Requirements". A pass divides the block by the square root of its Gram matrix. That is two matrix
// products, several times as fast as Householder QR, and it threads by rows. It squares the
// condition number, so passes repeat until one finds the block already nearly orthonormal.
#include "linalg/tall_qr.hpp"

#include <Eigen/Cholesky>
#include <limits>
#include <stdexcept>

#include "linalg/across.hpp"
#include "linalg/dense_gram.hpp"
#include "linalg/small.hpp"
#include "linalg/tall.hpp"

namespace lrcore {
namespace {

// Each pass magnifies a weak direction by up to 1/sqrt(epsilon). One that is still collapsing after
// this many was rounding error.
constexpr int kPassesToResolve = 3;
constexpr int kMostPasses = 30;
// Cholesky's method is exact to rounding on a Gram matrix this near to the identity.
constexpr double kNearlyOrthogonal = 0.5;

// The squared norm at which a column has vanished. A collapse spread over several columns shows in
// one of them only a pass later. By then random directions may be mixed in, and they can shrink by
// chance, so only a fall to rounding counts.
template <class T>
double least_square_at(int pass) {
  if (pass < kPassesToResolve) return std::numeric_limits<Real<T>>::min() / epsilon<T>;
  return pass == kPassesToResolve ? 1e-3 : 16 * epsilon<T>;
}

// Gives random directions, and zero coefficients, to the columns that have vanished.
template <class T>
bool replace_vanished(const View<T>& block, const Small<T>& gram, double least_square,
                      Small<T>& along_block, Random& random) {
  bool replaced = false;
  for (Index k = 0; k < block.cols(); ++k) {
    if (std::real(gram(k, k)) > least_square) continue;
    random.fill(block.columns(k, 1));
    along_block.row(k).setZero();
    replaced = true;
  }
  return replaced;
}

// One pass. Returns the condition number of the Gram matrix, scaled to a unit diagonal.
template <class T>
double divide_by_root(const View<T>& block, const Small<T>& gram, Small<T>& along_block) {
  const GramRoot<T> found = root_of<T>(gram);
  assign_product(block, found.inverse, block);
  along_block = times<Wide<T>>(found.root, along_block);
  return found.condition;
}

}  // namespace

template <class T>
void Coefficients<T>::follow_with(const Coefficients& later) {
  along_basis += times<Wide<T>>(later.along_basis, along_block);
  along_block = times<Wide<T>>(later.along_block, along_block);
}

template <class T>
GramRoot<T> root_of(const Small<T>& gram) {
  const SmallVector norms = gram.diagonal().real().cwiseSqrt(), scales = norms.cwiseInverse();
  const Small<T> scaled = scales.asDiagonal() * gram * scales.asDiagonal();
  if constexpr (!is_complex<T>) {
    if (const auto found = triangular_root(scaled, 8 * epsilon<T>)) {
      return {found->root * norms.asDiagonal(), scales.asDiagonal() * found->inverse,
              found->condition};
    }
  }
  const auto svd = small_svd<Wide<T>>(scaled);
  const SmallVector squares = svd.s.cwiseMax(8 * epsilon<T> * svd.s[0]);
  const SmallVector roots = squares.cwiseSqrt();
  return {roots.asDiagonal() * svd.U.adjoint() * norms.asDiagonal(),
          scales.asDiagonal() * svd.U * roots.cwiseInverse().asDiagonal(),
          squares[0] / squares[squares.size() - 1]};
}

template <class T>
Coefficients<T> orthonormalise(const View<T>& block, const ConstView<T>& basis, Index coupled,
                               Random& random) {
  const auto remove = [&](const View<T>& from, Index count) {
    const ConstView<T> against = basis.columns(basis.cols() - count, count);
    const Small<T> shared = inner(against, from);
    add_product(against, -shared, from);
    return shared;
  };
  return orthonormalise<T>(block, basis.cols(), remove, coupled, random);
}

template <class T>
Coefficients<T> orthonormalise(const View<T>& block, Index size, const Removal<T>& remove,
                               Index coupled, Random& random) {
  Coefficients<T> result{Small<T>::Zero(size, block.cols()),
                         Small<T>::Identity(block.cols(), block.cols())};
  if (block.cols() == 0) return result;

  for (int pass = 0; pass < kMostPasses; ++pass) {
    const Index reach = pass == 0 ? coupled : size;
    double overlap = 0;
    if (reach > 0) {
      const Small<T> shared = remove(block, reach);
      result.along_basis.bottomRows(reach) += times<Wide<T>>(shared, result.along_block);
      overlap = shared.squaredNorm();
    }

    Small<T> gram = inner(block, block);
    const double least_square = least_square_at<T>(pass);
    const bool replaced = replace_vanished(block, gram, least_square, result.along_block, random);
    if (replaced) gram = inner(block, block);
    const double condition = divide_by_root(block, gram, result.along_block);

    // Without cancellation, in the projection or within the block, one pass is exact to rounding.
    const bool clear_of_basis = size == 0 || (reach == size && !replaced &&
                                              overlap < gram.diagonal().real().minCoeff() / 4);
    if (clear_of_basis && condition < 4) return result;
  }
  throw std::runtime_error("a block could not be made orthonormal");
}

template <class T>
Coefficients<T> orthonormalise_once(const View<T>& block, const ConstView<T>& basis, bool& sound) {
  Coefficients<T> result{inner(basis, block), Small<T>::Identity(block.cols(), block.cols())};
  add_product(basis, -result.along_basis, block);
  const Small<T> gram = inner(block, block);
  sound = gram.diagonal().real().minCoeff() > 1e-4 * result.along_basis.squaredNorm() &&
          divide_by_root(block, gram, result.along_block) < 100;
  return result;
}

template <class T>
bool orthonormalise_in_order(const View<T>& a) {
  const auto rows = [&](Index first, Index count, Buffer<T>&) { return a.row_range(first, count); };
  Matrix<double> gram = shifted_gram<T, T>(a.rows(), Buffer<T>(a.cols(), T{0}), rows, false).gram;
  const SmallVector scales = gram.diagonal().array().rsqrt();
  gram = scales.asDiagonal() * gram * scales.asDiagonal();
  const Matrix<double> identity = Matrix<double>::Identity(a.cols(), a.cols());
  if (!((gram - identity).norm() < kNearlyOrthogonal)) return false;
  assign_product(a, scales.asDiagonal() * gram.llt().matrixU().solve(identity), a);
  return true;
}

template bool orthonormalise_in_order(const View<float>&);
template bool orthonormalise_in_order(const View<double>&);

template <class T>
Small<T> tall_qr(Factor<T>& a) {
  const Height height = a.height();
  if (a.cols() >= height.all) {
    Small<T> r = Small<T>::Zero(height.all, a.cols());
    r.middleRows(height.first, height.here) = a.eigen().template cast<Wide<T>>();
    a = Factor<T>(height, height.all);
    set_diagonal_to_one(a);
    return total(height, std::move(r));
  }
  Random random(0);
  return orthonormalise(a, a.columns(0, 0), 0, random).along_block;
}

#define LRCORE_INSTANTIATE(T)                                                                   \
  template Coefficients<T> orthonormalise(const View<T>&, const ConstView<T>&, Index, Random&); \
  template Coefficients<T> orthonormalise_once(const View<T>&, const ConstView<T>&, bool&);     \
  template Coefficients<T> orthonormalise(const View<T>&, Index, const Removal<T>&, Index,      \
                                          Random&);                                             \
  template struct Coefficients<T>;                                                              \
  template GramRoot<T> root_of<T>(const Small<T>&);                                             \
  template Small<T> tall_qr(Factor<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
