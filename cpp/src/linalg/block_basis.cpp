#include "linalg/block_basis.hpp"

#include <numeric>
#include <utility>

#include "linalg/gemm.hpp"
#include "linalg/small.hpp"
#include "linalg/tall.hpp"

namespace lrcore {
namespace {

// The rows that go through every stage of a pass together, while they are in cache.
constexpr Index kChunk = 256;

// The rows of one block that are read at a stretch, in a pass over many.
constexpr Index kRun = 1024;
// Taking out an overlap below this leaves a block of doubles orthonormal, to its square.
constexpr double kSlightLoss = 1e-6;
// An overlap below this share of the loss allowed has several steps to go before it matters.
constexpr double kLeakShare = 1e-4;

// These two run on this thread.
template <class T>
Matrix<double> inner_here(const ConstView<T>& a, const ConstView<T>& b) {
  Matrix<T> product(a.cols(), b.cols());
  gemm('C', a, b, T{0}, View<T>(product));
  return product.template cast<double>();
}

template <class T>
void subtract_product(const ConstView<T>& a, const ConstView<T>& b, const View<T>& from) {
  gemm('N', a, b, T{1}, from, T{-1});
}

}  // namespace

template <class T>
Factor<T>& BlockBasis<T>::next() {
  if (count_ == static_cast<Index>(blocks_.size())) return blocks_.emplace_back(length_, width_);
  blocks_[count_].set_zero();
  return blocks_[count_];
}

template <class T>
Coefficients<T> BlockBasis<T>::append(const Matrix<double>* along_previous, bool clean,
                                      Random& random) {
  const Index size = count_ * width_;
  Coefficients<T> found{Matrix<double>::Zero(size, width_),
                        Matrix<double>::Identity(width_, width_)};
  const double loss = along_previous ? follow_recurrence(*along_previous, found, random) : 1;
  std::vector<Index> all(count_);
  std::iota(all.begin(), all.end(), 0);

  if (allowed_loss_ == 0 || !(loss < kSlightLoss)) {
    const auto remove = [&](const View<T>&, Index) {
      const Matrix<double> shared = overlaps_with(all);
      subtract(all, shared);
      return shared;
    };
    found.follow_with(orthonormalise<T>(blocks_[count_], size, remove, size, random));
    leaking_.clear();
  } else if (clean || loss > allowed_loss_) {
    leaking_ = remove_slight_loss(all, clean ? 0 : kLeakShare * allowed_loss_, found);
  } else if (!leaking_.empty()) {
    // A block inherits the loss of the two before it, so two are cleaned in turn.
    remove_slight_loss(std::exchange(leaking_, {}), 0, found);
  }
  ++count_;
  return found;
}

// Three passes over the last few blocks. Returns the loss of orthogonality that they leave.
template <class T>
double BlockBasis<T>::follow_recurrence(const Matrix<double>& along_previous,
                                        Coefficients<T>& found, Random& random) {
  const Factor<T>& block = blocks_[count_];
  const Blocks chunks(length_, width_ * width_, kChunk);
  const Matrix<double> zero = Matrix<double>::Zero(width_, width_);
  const bool watches = allowed_loss_ > 0;
  if (watches && probed_ == 0) probe_ = Factor<T>(length_, width_);

  Matrix<T> known = along_previous.cast<T>();
  const auto remove_previous = [&](Index first, Index rows, Matrix<double>& sum) {
    const View<T> part = block.row_range(first, rows);
    subtract_product(blocks_[count_ - 2].row_range(first, rows), ConstView<T>(known), part);
    sum += inner_here(last().row_range(first, rows), part);
  };
  const Matrix<double> along_last = chunks.sum(zero, remove_previous);
  found.along_basis.bottomRows(2 * width_) << along_previous, along_last;

  known = along_last.cast<T>();
  const auto remove_last = [&](Index first, Index rows, Matrix<double>& sum) {
    const View<T> part = block.row_range(first, rows);
    subtract_product(last().row_range(first, rows), ConstView<T>(known), part);
    sum.topRows(width_) += inner_here(part, part);
    if (!watches) return;
    const auto flat = [&](const Factor<T>& a) {
      return Eigen::ArrayX<T>::Map(a.row(first), rows * a.stride());
    };
    for (Index k = probed_; k < count_; ++k) {
      flat(probe_) += (random.integer_at(k) % 2 ? T{1} : T{-1}) * flat(blocks_[k]);
    }
    sum.bottomRows(width_) += inner_here(probe_.row_range(first, rows), part);
  };
  const Matrix<double> sums = chunks.sum(Matrix<double>(zero.replicate(2, 1)), remove_last);
  probed_ = count_;

  const Matrix<double> gram = sums.topRows(width_);
  if (!(gram.diagonal().minCoeff() > epsilon<T> * found.along_basis.squaredNorm())) return 1;
  const GramRoot<T> root = root_of<T>(gram);
  known = root.inverse.template cast<T>();
  chunks.for_each_run([&](Index start, Index end) {
    const Factor<T> room(kChunk, width_);
    for (Index first = start; first < end; first += kChunk) {
      const Index rows = std::min(kChunk, end - first);
      std::copy_n(block.row(first), rows * block.stride(), room.row(0));
      gemm('N', room.row_range(0, rows), ConstView<T>(known), T{0}, block.row_range(first, rows));
    }
  });
  found.along_block = root.root;
  if (epsilon<T> * root.condition > allowed_loss_) return 1;
  return lrcore::times<double>(sums.bottomRows(width_), root.inverse).norm();
}

// Orthogonality is lost along vectors that have converged, which lie in a few early blocks. This
// takes out of the new block those whose overlap with it is above `least`, and returns them.
template <class T>
std::vector<Index> BlockBasis<T>::remove_slight_loss(std::vector<Index> which, double least,
                                                     Coefficients<T>& found) const {
  Matrix<double> shared = overlaps_with(which);
  const auto is_clear = [&](Index k) {
    return shared.middleRows(k * width_, width_).norm() <= least;
  };
  which.erase(std::remove_if(which.begin(), which.end(), is_clear), which.end());
  subtract(which, shared);
  for (const Index k : which) {
    found.along_basis.middleRows(k * width_, width_) +=
        lrcore::times<double>(shared.middleRows(k * width_, width_), found.along_block);
  }
  return which;
}

// V' times the new block, with zeros for the blocks that are not listed.
template <class T>
Matrix<double> BlockBasis<T>::overlaps_with(const std::vector<Index>& which) const {
  const Matrix<double> zero = Matrix<double>::Zero(count_ * width_, width_);
  return runs(which.size()).sum(zero, [&](Index first, Index rows, Matrix<double>& sum) {
    for (const Index k : which) {
      sum.middleRows(k * width_, width_) +=
          inner_here(blocks_[k].row_range(first, rows), blocks_[count_].row_range(first, rows));
    }
  });
}

template <class T>
void BlockBasis<T>::subtract(const std::vector<Index>& which, const Matrix<double>& shared) const {
  const Matrix<T> rounded = shared.cast<T>();
  runs(which.size()).for_each([&](Index first, Index rows) {
    for (const Index k : which) {
      subtract_product(blocks_[k].row_range(first, rows),
                       ConstView<T>(rounded).row_range(k * width_, width_),
                       blocks_[count_].row_range(first, rows));
    }
  });
}

template <class T>
Blocks BlockBasis<T>::runs(Index blocks) const {
  return Blocks(length_, blocks * width_ * width_ / 4, kRun);
}

// Calls store(first row, those rows of the product).
template <class T>
template <class Store>
void BlockBasis<T>::multiply(const Matrix<double>& y, const Store& store) const {
  const Matrix<T> rounded = y.cast<T>();
  Blocks(length_, y.size() / 8, kChunk).for_each_run([&](Index start, Index end) {
    const Factor<T> in(kChunk, y.rows()), out(kChunk, y.cols());
    for (Index first = start; first < end; first += kChunk) {
      poll_interrupt();
      const Index rows = std::min(kChunk, end - first);
      for (Index k = 0; k < y.rows() / width_; ++k) {
        in.eigen().block(0, k * width_, rows, width_) = blocks_[k].row_range(first, rows).eigen();
      }
      gemm('N', in.row_range(0, rows), ConstView<T>(rounded), T{0}, out.row_range(0, rows));
      store(first, out.row_range(0, rows));
    }
  });
}

template <class T>
Factor<T> BlockBasis<T>::times(const Matrix<double>& y) const {
  Factor<T> product(length_, y.cols());
  multiply(y, [&](Index first, const ConstView<T>& part) {
    product.row_range(first, part.rows()).eigen() = part.eigen();
  });
  return product;
}

template <class T>
void BlockBasis<T>::rotate(const Matrix<double>& y) {
  const Index kept = y.cols() / width_;
  multiply(y, [&](Index first, const ConstView<T>& part) {
    for (Index k = 0; k < kept; ++k) {
      blocks_[k].row_range(first, part.rows()).eigen() = part.columns(k * width_, width_).eigen();
    }
  });
  std::swap(blocks_[kept], blocks_[count_ - 1]);
  count_ = kept + 1;
  probed_ = 0;
}

#define LRCORE_INSTANTIATE(T) template class BlockBasis<T>;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
