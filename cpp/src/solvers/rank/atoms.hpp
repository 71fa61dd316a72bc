// Choosing and fitting atoms: matrices u v' of rank one and unit norm.
#pragma once

#include "linalg/random.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// The atoms that correlate best with the residual: the leading singular pairs of the proxy A*(e),
// to this relative accuracy. There are fewer than `count` if the proxy's rank is lower.
template <class T>
LowRank<T> leading_atoms(const Operator<T>& A, const Measurements<T>& e, Index count,
                         double accuracy, Random& random);

template <class T>
struct Atoms : LowRank<T> {
  double clearance;  // The proxy's largest singular value, over the noise edge.
};

// At most `count` atoms that are safe to add when observations are few. They are only rough.
template <class T>
Atoms<T> strong_atoms(const Operator<T>& A, const Measurements<T>& e, Index count, Random& random);

// For when the rank is not known: those of the strong atoms that noise could not explain, or else
// only the first.
template <class T>
Atoms<T> evident_atoms(const Operator<T>& A, const Measurements<T>& e, Index count, Random& random);

// Joins new atoms to those of x, whose residual is e. Fits b by least squares with one coefficient
// per atom, and returns the best approximation of that fit with at most this rank.
template <class T>
LowRank<T> merge_atoms(const Operator<T>& A, const Measurements<T>& e, const LowRank<T>& x,
                       const LowRank<T>& atoms, Index rank);

// The same, for callers that go on to refine the result. At high ranks the new atoms share one
// coefficient, and the old keep theirs. So do first atoms that fill the rank, since they are
// of one size.
template <class T>
LowRank<T> add_atoms(const Operator<T>& A, const Measurements<T>& e, const LowRank<T>& x,
                     const LowRank<T>& atoms, Index rank);

// How many atoms are left without the weakest ones that are spiky: far more concentrated on a few
// rows or columns than the first. Such an atom hides the error of those lines instead of fitting
// the matrix, and gradient steps remove it only very slowly.
template <class T>
Index count_before_spiky_tail(const LowRank<T>& x);

// Whether any atom is markedly more concentrated than a Gaussian one.
template <class T>
bool has_spiky_atom(const LowRank<T>& x);

}  // namespace lrcore
