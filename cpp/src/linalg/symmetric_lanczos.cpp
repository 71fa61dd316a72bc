#include "linalg/symmetric_lanczos.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/krylov.hpp"
#include "linalg/leading_eigen.hpp"
#include "linalg/tall.hpp"
#include "linalg/tall_qr.hpp"

namespace lrcore {
namespace {

// What the eigenvectors of a j x j matrix cost, in dense multiply-adds over j^3. LAPACK finds them
// on one thread, and far below the speed of a product.
constexpr double kEigenWork = 4;
// The orthogonality that a basis may lose. Its square is below rounding. Single precision has no
// such room, and short vectors do not repay the watch.
constexpr double kAllowedLoss = 2e-9;
constexpr Index kShortestWatched = 500;

// A basis of long vectors takes at least this many steps beyond the count, which spares restarts.
// Blocks that were widened to count copies of a value get no more room than those of this width.
constexpr Index kLeastSteps = 18, kUsualBlock = 8;

Index capacity_for(Index side, Index count, Index block) {
  if (side < kShortestWatched) return krylov::capacity(count, block);
  const Index deep = krylov::round_up(count + kLeastSteps * std::min(block, kUsualBlock), block);
  return std::max(deep, krylov::capacity(count, block));
}

template <class T>
double allowed_loss(Index side) {
  return std::is_same_v<T, double> && side >= kShortestWatched ? kAllowedLoss : 0;
}

}  // namespace

template <class T>
SymmetricLanczos<T>::SymmetricLanczos(Semidefinite<T> G, Index count, Index block, Random& random)
    : G_(std::move(G)),
      random_(random),
      count_(count),
      block_(block),
      capacity_(capacity_for(G_.side, count, block)),
      basis_(G_.side, block, allowed_loss<T>(G_.side)) {}

template <class T>
bool SymmetricLanczos<T>::fills(Index side, Index count, Index block) {
  return capacity_for(side, count, block) + block > side;
}

template <class T>
bool SymmetricLanczos<T>::advance() {
  if (exact_) return true;
  if (size_ == capacity_ && !krylov::enlarge(capacity_, restarts_, G_.side, sizeof(T))) restart();
  if (capacity_ + block_ > G_.side) return factorise_whole();
  if (H_.cols() < capacity_) {
    H_.conservativeResizeLike(Matrix<double>::Zero(capacity_ + block_, capacity_));
    exposures_.conservativeResize(capacity_);
  }
  if (size_ == 0 && !start()) return false;

  // A test of convergence costs c, and on average comes half an interval late. Over a run of length
  // w, the sum of those losses is least at intervals of sqrt(2 c w).
  const double before = work_;
  const auto test_is_due = [&] {
    return work_ - before >= std::sqrt(2 * kEigenWork * std::pow(size_, 3) * work_);
  };
  do {
    add_block();
    work_ += block_ * (G_.work + 1.0 * G_.side * size_);
  } while (size_ < count_ || (size_ < capacity_ && !test_is_due()));
  const auto H = H_.topLeftCorner(size_, size_);
  ritz_ = semidefinite_eigen((H + H.transpose()) / 2);
  return true;
}

// Starting in the range of G keeps its null space out of V: an empty column gets exact zeros.
template <class T>
bool SymmetricLanczos<T>::start() {
  Factor<T> guess(G_.side, block_);
  random_.fill(guess);
  Factor<T>& first = basis_.next();
  G_.add_product(guess, first);
  if (!set_exponent(first)) return false;
  scale_by_power_of_two(first, -exponent_);
  basis_.append(nullptr, true, random_);
  return true;
}

template <class T>
bool SymmetricLanczos<T>::set_exponent(const Factor<T>& product) {
  if (!product.eigen().allFinite()) return false;
  const double largest = largest_magnitude(product);
  exponent_ = krylov::exponent_to_remove(largest);
  return krylov::is_in_range<T>(largest);
}

template <class T>
void SymmetricLanczos<T>::add_block() {
  Factor<T>& next = basis_.next();
  G_.add_product(basis_.last(), next);
  scale_by_power_of_two(next, -exponent_);

  const Index first = size_;
  size_ += block_;
  Matrix<double> along_previous;
  if (follows_recurrence_)
    along_previous = H_.block(first, first - block_, block_, block_).transpose();
  const Coefficients<T> found =
      basis_.append(follows_recurrence_ ? &along_previous : nullptr, size_ == capacity_, random_);
  H_.block(0, first, size_ + block_, block_) << found.along_basis, found.along_block;
  exposures_.segment(first, block_) = H_.diagonal().segment(first, block_).cwiseAbs();
  follows_recurrence_ = true;
}

template <class T>
void SymmetricLanczos<T>::restart() {
  const Index kept = krylov::kept(count_, capacity_, block_);
  const Matrix<double> y = ritz_coefficients(kept),
                       coupling = times<double>(H_.bottomRows(block_), y);
  basis_.rotate(y);
  exposures_.head(kept) = (y.cwiseAbs2().transpose() * exposures_).eval();
  H_.setZero();
  H_.diagonal().head(kept) = ritz_.values.head(kept);
  H_.block(kept, 0, block_, kept) = coupling;
  size_ = kept;
  follows_recurrence_ = false;
}

template <class T>
bool SymmetricLanczos<T>::factorise_whole() {
  Factor<T> G(G_.side, G_.side);
  krylov::for_each_slice_of_identity<T>(G_.side, [&](Index first, const Factor<T>& slice) {
    Factor<T> columns(G_.side, slice.cols());
    G_.add_product(slice, columns);
    copy(columns, G.columns(first, slice.cols()));
  });
  if (!set_exponent(G)) return false;
  scale_by_power_of_two(G, -exponent_);
  factorise(G.eigen().template cast<double>());
  return true;
}

template <class T>
void SymmetricLanczos<T>::factorise(Matrix<double> G) {
  size_ = G_.side;
  exposures_ = G.diagonal().cwiseAbs();
  ritz_ = leading_eigen(std::move(G), count_);
  exact_ = true;
}

template <class T>
SmallVector SymmetricLanczos<T>::values() const {
  return times_power_of_two(ritz_.values.head(count_), exponent_);
}

template <class T>
SmallVector SymmetricLanczos<T>::residuals() const {
  if (exact_) return SmallVector::Zero(count_);
  const Matrix<double> residual =
      times<double>(H_.block(size_, 0, block_, size_), ritz_.vectors.leftCols(count_));
  return times_power_of_two(residual.colwise().norm(), exponent_);
}

template <class T>
SmallVector SymmetricLanczos<T>::exposures() const {
  return times_power_of_two(
      ritz_.vectors.leftCols(count_).cwiseAbs2().transpose() * exposures_.head(size_), exponent_);
}

template <class T>
Factor<T> SymmetricLanczos<T>::vectors() const {
  if (exact_) return Factor<T>(ConstView<double>(ritz_.vectors).columns(0, count_));
  Factor<T> vectors = basis_.times(ritz_coefficients(count_));
  if (allowed_loss<T>(G_.side) > 0) orthonormalise_in_order(vectors);
  return vectors;
}

// H's eigenvectors, to first order in its skew part. That part vanishes with the gap between two
// values, so across a small gap there is only rounding to correct, and the correction fades out.
template <class T>
Matrix<double> SymmetricLanczos<T>::ritz_coefficients(Index count) const {
  const Matrix<double> leading = ritz_.vectors.leftCols(count);
  if (allowed_loss<T>(G_.side) == 0) return leading;
  const auto H = H_.topLeftCorner(size_, size_);
  Matrix<double> mixing =
      times<double>(ritz_.vectors.transpose(), times<double>((H - H.transpose()) / 2, leading));
  const double least_gap = epsilon<T> / kAllowedLoss * ritz_.values[0];
  for (Index i = 0; i < size_; ++i) {
    for (Index k = 0; k < count; ++k) {
      const double gap = ritz_.values[k] - ritz_.values[i];
      mixing(i, k) *= gap / (gap * gap + least_gap * least_gap);
    }
  }
  return leading + times<double>(ritz_.vectors, mixing);
}

#define LRCORE_INSTANTIATE(T) template class SymmetricLanczos<T>;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
