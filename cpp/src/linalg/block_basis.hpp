// The basis of a block Krylov space, for real T. Each block is a Factor of its own, so that
// products use it where it lies and every pass over it is a plain stream.
#pragma once

#include <vector>

#include "linalg/tall_qr.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

template <class T>
class BlockBasis {
 public:
  // Its blocks stay orthogonal to within `allowed_loss`, or to rounding if that is zero.
  BlockBasis(Index length, Index width, double allowed_loss)
      : length_(length), width_(width), allowed_loss_(allowed_loss) {}

  const Factor<T>& last() const { return blocks_[count_ - 1]; }

  // A block of zeros to fill, for append().
  Factor<T>& next();

  // Makes that block orthonormal and adds it. With `along_previous`, it is the next of a three-term
  // recurrence: it has these coefficients along the last block but one, and nothing but rounding
  // along those before. They are then read only when loss is seen, or if the block must be `clean`.
  Coefficients<T> append(const Matrix<double>* along_previous, bool clean, Random& random);

  // The first y.rows() columns times y.
  Factor<T> times(const Matrix<double>& y) const;
  // Replaces all blocks but the last by their product with y, which is whole blocks wide.
  void rotate(const Matrix<double>& y);

 private:
  double follow_recurrence(const Matrix<double>& along_previous, Coefficients<T>& found,
                           Random& random);
  std::vector<Index> remove_slight_loss(std::vector<Index> which, double least,
                                        Coefficients<T>& found) const;
  Matrix<double> overlaps_with(const std::vector<Index>& which) const;
  void subtract(const std::vector<Index>& which, const Matrix<double>& shared) const;
  Blocks runs(Index blocks) const;
  template <class Store>
  void multiply(const Matrix<double>& y, const Store& store) const;

  Index length_, width_;
  double allowed_loss_;
  std::vector<Factor<T>> blocks_;  // Those after the first count_ are spare.
  Index count_ = 0;
  // The sum of the first `probed_` blocks with random signs. Its overlap with a new block is about
  // that of the whole basis.
  Factor<T> probe_;
  Index probed_ = 0;
  std::vector<Index>
      leaking_;  // The blocks that were taken out of the last, and not the one before.
};

}  // namespace lrcore
