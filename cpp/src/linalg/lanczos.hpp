// Block Lanczos bidiagonalisation, with reorthogonalisation and thick restarts (Baglama and
// Reichel, "Restarted Block Lanczos Bidiagonalization Methods"). It maintains
//
//     A V = U B,      A' U = V B' + W C E',
//
// where U (m x j) and [V W] (n x (j + b)) are orthonormal, B is j x j, C is b x b, and E selects
// U's last b columns. With B = X diag(s) Y', the Ritz triplet (U x, s, V y) has residual |C E' x|.
//
// Blocks, because a product with b vectors reads the matrix once, and fills the vector registers.
#pragma once

#include <optional>

#include "linalg/random.hpp"
#include "linalg/small.hpp"
#include "linalg/tall_qr.hpp"
#include "lrcore/linear_map.hpp"

namespace lrcore {

template <class T>
class Lanczos {
 public:
  // Aims at the `count` leading triplets of A, with blocks of `block` vectors. Borrows A and
  // random.
  Lanczos(const LinearMap<T>& A, Index count, Index block, Random& random);

  // Aims at as many triplets as `left` has columns. They are guesses at the left vectors, so the
  // basis is kept short.
  Lanczos(const LinearMap<T>& A, Factor<T> left, Random& random);

  // From now on the bases may lose this much orthogonality, which spares most passes over them.
  // The triplets are then only as orthonormal as that, and as accurate relative to the first.
  void allow_loss(double loss) { allowed_loss_ = loss; }

  // Adds at least one block, and updates the Ritz triplets.
  void advance();

  // These describe the leading Ritz triplets, once advance() has run.
  SmallVector values() const;
  SmallVector residuals() const;
  LowRank<T> triplets(Index count) const;
  bool exact() const { return whole_.has_value(); }

 private:
  // What tells, without reading a basis, whether a new block is orthogonal to it.
  struct Watch {
    Factor<T> last;        // The basis's last block.
    Factor<T> signed_sum;  // The sum of its blocks, with random signs. Empty if it is out of date.
  };

  Coefficients<T> extend(Factor<T>& basis, Factor<T>& block, Index coupled, Watch& watch);
  void allocate_basis();
  void start();
  void add_block();
  void restart();
  void factorise_whole();
  void multiply(const Factor<T>& x, Factor<T>& y);
  void multiply_adjoint(const Factor<T>& y, Factor<T>& x);
  void rescale(Factor<T>& product);

  const LinearMap<T>& A_;
  Random& random_;
  Index count_, block_;
  Index capacity_;     // The most columns that U may have.
  Index size_ = 0;     // j
  Index coupled_ = 0;  // How many of U's last columns A W has in it.
  int restarts_ = 0;   // At this capacity.
  // The iteration sees A / 2^exponent, so that no square overflows. The first product sets it.
  std::optional<int> exponent_;

  Factor<T> U_, V_;                     // V_ holds [V W].
  Factor<T> left_block_, right_block_;  // U's last block and W, laid out for the kernels.
  Watch left_watch_, right_watch_;
  double allowed_loss_ = 0;
  int owed_passes_ = 0;
  Small<T> B_, C_;
  SmallSvd<Wide<T>> ritz_;
  std::optional<LowRank<T>> whole_;  // The answer, for a matrix too small for a Krylov basis.
};

}  // namespace lrcore
