#pragma once

#include <functional>

#include "linalg/random.hpp"
#include "lrcore/matrix.hpp"

namespace lrcore {

// The old block equals basis * along_basis + new block * along_block. The second is square but not
// triangular.
template <class T>
struct Coefficients {
  Small<T> along_basis, along_block;

  // Takes in those of a further pass over the new block.
  void follow_with(const Coefficients& later);
};

// A block with the Gram matrix root' root is made orthonormal by a product with the inverse.
template <class T>
struct GramRoot {
  Small<T> root, inverse;
  double condition;  // Of the Gram matrix, scaled to a unit diagonal.
};

// The diagonal must be positive.
template <class T>
GramRoot<T> root_of(const Small<T>& gram);

// Makes the block's columns orthonormal, and orthogonal to those of an orthonormal basis. Where the
// block lacks rank, random directions complete it, so the two together must not be wider than tall.
//
// If only the last `coupled` columns of the basis have more than rounding error in common with the
// block, as in Lanczos, saying so saves a pass over the rest.
template <class T>
Coefficients<T> orthonormalise(const View<T>& block, const ConstView<T>& basis, Index coupled,
                               Random& random);

// The same for a basis of `size` columns that is stored in another way. remove(block, count) takes
// the last `count` columns out of the block, and returns their coefficients.
template <class T>
using Removal = std::function<Small<T>(const View<T>& block, Index count)>;
template <class T>
Coefficients<T> orthonormalise(const View<T>& block, Index size, const Removal<T>& remove,
                               Index coupled, Random& random);

// One pass of the first, which may leave the block only nearly orthogonal to the basis. `sound`
// says whether its own columns came out orthonormal.
template <class T>
Coefficients<T> orthonormalise_once(const View<T>& block, const ConstView<T>& basis, bool& sound);

// Gram-Schmidt on real columns that are nearly orthogonal, so each keeps its direction. Returns
// false, and changes nothing, if they are not. It takes no shard.
template <class T>
bool orthonormalise_in_order(const View<T>& a);

// Replaces a by Q, with min(rows, cols) orthonormal columns, and returns the R of a = Q R.
template <class T>
Small<T> tall_qr(Factor<T>& a);

}  // namespace lrcore
