#include "linalg/lanczos.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/krylov.hpp"
#include "linalg/leading_eigen.hpp"
#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"

namespace lrcore {

template <class T>
Lanczos<T>::Lanczos(const LinearMap<T>& A, Index count, Index block, Random& random)
    : A_(A),
      random_(random),
      count_(count),
      block_(block),
      capacity_(krylov::capacity(count, block)) {}

template <class T>
Lanczos<T>::Lanczos(const LinearMap<T>& A, Factor<T> left, Random& random)
    : A_(A),
      random_(random),
      count_(left.cols()),
      block_(count_),
      capacity_(3 * block_),
      left_block_(std::move(left)) {}

template <class T>
void Lanczos<T>::advance() {
  if (whole_) return;
  if (size_ == capacity_ &&
      !krylov::enlarge(capacity_, restarts_, A_.rows() + A_.cols(), sizeof(T)))
    restart();
  if (capacity_ + block_ > std::min(A_.rows(), A_.cols())) return factorise_whole();
  if (U_.cols() < capacity_) allocate_basis();
  if (size_ == 0) start();

  // The SVD of B is put off until the blocks added since the last have cost several times as much.
  double work = 0;
  do {
    add_block();
    work += static_cast<double>(A_.rows() + A_.cols()) * block_;
  } while (size_ < count_ || (size_ < capacity_ && work < 20.0 * size_ * size_));
  ritz_ = leading_svd_for<T>(B_.topLeftCorner(size_, size_), count_);
}

template <class T>
void Lanczos<T>::allocate_basis() {
  const auto widen = [](Factor<T>& basis, Height rows, Index cols) {
    Factor<T> wider(rows, cols);
    copy(basis, wider.columns(0, basis.cols()));
    basis = std::move(wider);
  };
  widen(U_, A_.height(), capacity_);
  widen(V_, A_.cols(), capacity_ + block_);
  B_.conservativeResizeLike(Small<T>::Zero(capacity_, capacity_));
}

template <class T>
void Lanczos<T>::start() {
  if (left_block_.cols() == 0) {
    left_block_ = Factor<T>(A_.height(), block_);
    random_.fill(left_block_);
    scale_columns(left_block_, SmallVector::Constant(block_, 1 / std::sqrt(A_.rows())));
  }
  right_block_ = Factor<T>(A_.cols(), block_);

  // Starting in the range of A' keeps its null space out of V: an empty column gets exact zeros.
  multiply_adjoint(left_block_, right_block_);
  orthonormalise(right_block_, V_.columns(0, 0), 0, random_);
  copy(right_block_, V_.columns(0, block_));
}

template <class T>
void Lanczos<T>::add_block() {
  multiply(right_block_, left_block_);
  const Coefficients<T> column = extend(U_, left_block_, coupled_, left_watch_);
  B_.block(0, size_, size_, block_) = column.along_basis;
  B_.block(size_, size_, block_, block_) = column.along_block;
  size_ += block_;
  coupled_ = block_;

  multiply_adjoint(left_block_, right_block_);
  C_ = extend(V_, right_block_, block_, right_watch_).along_block;
}

// Makes the block orthonormal, and appends it to the first size_ columns of the basis.
template <class T>
Coefficients<T> Lanczos<T>::extend(Factor<T>& basis, Factor<T>& block, Index coupled,
                                   Watch& watch) {
  const ConstView<T> known = basis.columns(0, size_);
  Coefficients<T> result{Small<T>::Zero(size_, block_), {}};
  if (allowed_loss_ == 0 || watch.signed_sum.cols() == 0 || coupled != block_) {
    result = orthonormalise(block, known, coupled, random_);
  } else {
    bool sound = false;
    const Coefficients<T> near = orthonormalise_once(block, watch.last, sound);
    result.along_basis.bottomRows(block_) = near.along_basis;
    result.along_block = near.along_block;
    // Each side inherits the other's loss, so the two are cleaned in turn.
    if (owed_passes_ == 0 && (!sound || inner(watch.signed_sum, block).norm() > allowed_loss_))
      owed_passes_ = 2;
    if (owed_passes_ > 0) {
      --owed_passes_;
      result.follow_with(orthonormalise(block, known, size_, random_));
    }
  }
  copy(block, basis.columns(size_, block_));
  if (allowed_loss_ == 0) {
    watch = {};
    return result;
  }

  const auto sign = [&](Index k) { return random_.integer_at(k) % 2 ? 1.0 : -1.0; };
  if (watch.signed_sum.cols() == 0) {
    Small<T> signs = Small<T>::Zero(size_, block_);
    for (Index k = 0; k < size_; ++k) signs(k, k % block_) = sign(k / block_);
    watch.signed_sum = product(known, signs);
  }
  combine(1.0, watch.signed_sum, sign(size_ / block_), block);
  watch.last = block;
  return result;
}

template <class T>
void Lanczos<T>::restart() {
  const Index kept = krylov::kept(count_, capacity_, block_);
  if (ritz_.s.size() < kept) ritz_ = leading_svd_for<T>(B_, kept);
  assign_product(U_, ritz_.U.leftCols(kept), U_.columns(0, kept));
  assign_product(V_.columns(0, size_), ritz_.V.leftCols(kept), V_.columns(0, kept));
  copy(right_block_, V_.columns(kept, block_));
  B_.setZero();
  B_.diagonal().head(kept) = ritz_.s.head(kept);
  size_ = coupled_ = kept;
  left_watch_ = right_watch_ = {};
}

// A = (A I) I', or I (A' I)', whichever has the smaller identity.
template <class T>
void Lanczos<T>::factorise_whole() {
  const Index side = std::min(A_.rows(), A_.cols());
  Factor<T> left(A_.height(), side), right(A_.cols(), side);
  if (A_.rows() >= A_.cols()) {
    set_diagonal_to_one(right);
    multiply(right, left);
  } else {
    set_diagonal_to_one(left);
    multiply_adjoint(left, right);
  }
  whole_ = svd_of_product(std::move(left), SmallVector::Ones(side), std::move(right), count_);
  whole_->s = times_power_of_two(whole_->s, *exponent_);
}

template <class T>
void Lanczos<T>::multiply(const Factor<T>& x, Factor<T>& y) {
  y.set_zero();
  A_.add_product(x, y);
  rescale(y);
}

template <class T>
void Lanczos<T>::multiply_adjoint(const Factor<T>& y, Factor<T>& x) {
  x.set_zero();
  A_.add_adjoint_product(y, x);
  rescale(x);
}

template <class T>
void Lanczos<T>::rescale(Factor<T>& product) {
  if (!exponent_) exponent_ = krylov::exponent_to_remove(largest_magnitude(product));
  scale_by_power_of_two(product, -*exponent_);
}

template <class T>
SmallVector Lanczos<T>::values() const {
  return whole_ ? whole_->s : times_power_of_two(ritz_.s.head(count_), *exponent_);
}

template <class T>
SmallVector Lanczos<T>::residuals() const {
  if (whole_) return SmallVector::Zero(count_);
  const Small<T> residual = times<Wide<T>>(C_, ritz_.U.bottomLeftCorner(block_, count_));
  return times_power_of_two(residual.colwise().norm(), *exponent_);
}

template <class T>
LowRank<T> Lanczos<T>::triplets(Index count) const {
  if (whole_) return truncate(*whole_, count);
  return {product(U_.columns(0, size_), ritz_.U.leftCols(count)), values().head(count),
          product(V_.columns(0, size_), ritz_.V.leftCols(count))};
}

#define LRCORE_INSTANTIATE(T) template class Lanczos<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
