// Block Lanczos with thick restarts, for the leading eigenpairs of a real positive semidefinite
// matrix G. It maintains, to rounding,
//
//     G V = V H + W C E',
//
// where [V W] (n x (j + b)) is nearly orthonormal, H is j x j, C is b x b, and E selects V's last b
// columns. With H y = t y, the Ritz pair (t, V y) has residual |C E' y|.
//
// H keeps every coefficient, so it is only as symmetric as V is orthogonal. Its own eigenvectors,
// rather than its symmetric part's, make the loss of orthogonality cost no accuracy.
#pragma once

#include <functional>

#include "linalg/block_basis.hpp"
#include "linalg/small.hpp"

namespace lrcore {

template <class T>
struct Semidefinite {
  Index side;
  std::function<void(const Factor<T>& x, Factor<T>& z)> add_product;  // z += G x
  double work;  // Of a product with one vector, in dense multiply-adds.
};

template <class T>
class SymmetricLanczos {
 public:
  // Aims at the `count` leading pairs, with blocks of `block` vectors. Borrows random.
  SymmetricLanczos(Semidefinite<T> G, Index count, Index block, Random& random);

  // Whether it would form G and factorise it, because the basis would be as large.
  static bool fills(Index side, Index count, Index block);

  // Adds at least one block, and updates the Ritz pairs. Returns false, and is then of no more use,
  // if G's entries are too large or too small for T.
  [[nodiscard]] bool advance();

  // In place of any steps, finds the pairs directly from G itself.
  void factorise(Matrix<double> G);

  // These describe the leading Ritz pairs, once either of those has run.
  SmallVector values() const;
  SmallVector residuals() const;
  Factor<T> vectors() const;
  bool exact() const { return exact_; }

  // A product with q is rounded in proportion to sqrt(q' G q). This is the mean of q' G q over the
  // vectors that were multiplied, weighted by their shares in each Ritz vector.
  SmallVector exposures() const;

 private:
  Matrix<double> ritz_coefficients(Index count) const;
  bool start();
  void add_block();
  void restart();
  bool factorise_whole();
  bool set_exponent(const Factor<T>& product);

  Semidefinite<T> G_;
  Random& random_;
  Index count_, block_;
  Index capacity_;                   // The most columns that V may have.
  Index size_ = 0;                   // j
  bool follows_recurrence_ = false;  // Whether G W has only the last block of V in it.
  int restarts_ = 0;                 // At this capacity.
  int exponent_ = 0;  // The iteration sees G / 2^exponent, so that no square overflows.
  double work_ = 0;
  bool exact_ = false;

  BlockBasis<T> basis_;    // [V W]
  Matrix<double> H_;       // With C E' below it.
  SmallVector exposures_;  // Of V's columns.
  SmallEigen ritz_;
};

}  // namespace lrcore
