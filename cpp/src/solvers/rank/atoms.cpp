#include "solvers/rank/atoms.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/lanczos.hpp"
#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "runtime/parallel.hpp"
#include "solvers/rank/residual_floor.hpp"
#include "solvers/rank/ridge.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

// Runs Lanczos on the proxy A*(e), until the atoms admitted have residuals of at most `accuracy`
// times their values. From the largest value, least_value(largest) gives the bar for admission.
template <class T, class LeastValue>
LowRank<T> atoms_of_proxy(const Operator<T>& A, const Measurements<T>& e, Index count,
                          double accuracy, Random& random, const LeastValue& least_value) {
  const auto proxy = A.adjoint(e);
  // One block holds them all, and the padding of its rows costs nothing to fill.
  Lanczos<T> lanczos(*proxy, std::min({count, A.rows(), A.cols()}), padded_width<T>(count), random);
  lanczos.allow_loss(tuning::kAtomLoss * accuracy);

  Index admitted = 0;
  for (int advance = 0; advance < tuning::kMostAtomAdvances; ++advance) {
    lanczos.advance();
    const Eigen::ArrayXd values = lanczos.values(), residuals = lanczos.residuals();
    const double rounding = tuning::kAtomRoundings * epsilon<T> * values[0];
    admitted = (values > std::max(least_value(values[0]), rounding)).count();
    if ((residuals <= accuracy * values + rounding).head(admitted).all()) break;
  }
  return lanczos.triplets(admitted);
}

// Atoms below `share` of the first wait until the strong are fitted and gone from the residual.
// Those that noise could explain wait until there are no others, and then need `share_in_noise`.
template <class T>
Atoms<T> atoms_of_clipped_proxy(const Operator<T>& A, const Measurements<T>& e, Index count,
                                double share, double share_in_noise, Random& random) {
  if (const auto* weighted = as_weighted(A)) {
    return atoms_of_clipped_proxy(weighted->plain(), evened(*weighted, e), count, share,
                                  share_in_noise, random);
  }
  // Rough atoms need no more than single precision, which halves the cost of the products.
  if (const auto single = A.in_single_precision()) {
    Measurements<T> scaled = e;
    const int exponent = normalise(scaled, A.height());
    Atoms<Narrow<T>> atoms = atoms_of_clipped_proxy(*single, to_single_precision(scaled), count,
                                                    share, share_in_noise, random);
    return {{Factor<T>(atoms.U), times_power_of_two(atoms.s, exponent), Factor<T>(atoms.V)},
            atoms.clearance};
  }
  // In a sparse proxy, a few large entries make singular vectors of their own that outrank the
  // matrix's. Clipping removes them. The more is observed, the less it is needed.
  const double unobserved = 1 - measured_share(A);
  const double limit =
      std::sqrt(dot(A.height(), e, e) / A.size()) / std::max(unobserved, tuning::kLeastUnobserved);
  const Measurements<T> clipped = clip(e, limit);
  const double edge = noise_edge(A, dot(A.height(), clipped, clipped));

  LowRank<T> atoms = atoms_of_proxy(
      A, clipped, std::min(count, tuning::kMostStrongAtoms), tuning::kAtomAccuracy, random,
      [&](double top) { return top > edge ? std::max(share * top, edge) : share_in_noise * top; });
  const double clearance = atoms.rank() > 0 ? atoms.s[0] / edge : 0;
  return {std::move(atoms), clearance};
}

// 1 for a flat unit vector, 3 for a Gaussian one, and its length for a single spike.
template <class T>
double kurtosis(const ConstView<T>& column) {
  // Each entry comes with the rest of its row.
  const double sum =
      Blocks(column.rows(), column.stride()).sum(0.0, [&](Index first, Index count, double& part) {
        part += column.row_range(first, count)
                    .eigen()
                    .template cast<Wide<T>>()
                    .array()
                    .abs2()
                    .square()
                    .sum();
      });
  return column.height().all * total(column.height(), sum);
}

template <class T>
double spikiness(const LowRank<T>& x, Index k) {
  return std::max(kurtosis(x.U.columns(k, 1)), kurtosis(x.V.columns(k, 1)));
}

}  // namespace

template <class T>
LowRank<T> leading_atoms(const Operator<T>& A, const Measurements<T>& e, Index count,
                         double accuracy, Random& random) {
  return atoms_of_proxy(A, e, count, accuracy, random, [](double) { return 0.0; });
}

template <class T>
Atoms<T> strong_atoms(const Operator<T>& A, const Measurements<T>& e, Index count, Random& random) {
  // At high ranks each stage of growth is dear, and lines have too many entries to fake an atom.
  const double share = count > kHighestCheapRank ? tuning::kStrongShare / 2 : tuning::kStrongShare;
  return atoms_of_clipped_proxy(A, e, count, share, tuning::kStrongShare, random);
}

template <class T>
Atoms<T> evident_atoms(const Operator<T>& A, const Measurements<T>& e, Index count,
                       Random& random) {
  return atoms_of_clipped_proxy(A, e, count, tuning::kStrongShare, tuning::kFirstAlone, random);
}

template <class T>
LowRank<T> merge_atoms(const Operator<T>& A, const Measurements<T>& e, const LowRank<T>& x,
                       const LowRank<T>& atoms, Index rank) {
  FactorPair<T> joined{join(x.U, atoms.U), join(x.V, atoms.V)};
  // Fitting e rather than b makes the rounding of the normal equations relative to the residual.
  const NormalEquations<T> equations = A.normal_equations(joined, e);
  Small<T> coefficients =
      times(invert_semidefinite(equations.matrix, tuning::kNormalEquationRoundings * epsilon<T>),
            equations.right_side);
  coefficients.topRows(x.rank()) += x.s;
  joined.left.eigen().array().rowwise() *=
      coefficients.col(0).transpose().array().template cast<T>();
  const SmallVector ones = SmallVector::Ones(joined.rank());
  return svd_of_product(std::move(joined.left), ones, std::move(joined.right), rank);
}

template <class T>
LowRank<T> add_atoms(const Operator<T>& A, const Measurements<T>& e, const LowRank<T>& x,
                     const LowRank<T>& atoms, Index rank) {
  const bool is_whole_start = x.rank() == 0 && atoms.rank() == rank && rank > 1;
  if (!is_whole_start && x.rank() + atoms.rank() <= kHighestCheapRank)
    return merge_atoms(A, e, x, atoms, rank);
  Measurements<T> image;
  A.forward(balance(atoms), image);
  const double square = dot(A.height(), image, image);
  SmallVector weights(x.rank() + atoms.rank());
  weights.head(x.rank()) = x.s;
  weights.tail(atoms.rank()) = (square > 0 ? dot(A.height(), e, image) / square : 0) * atoms.s;
  return svd_of_product(join(x.U, atoms.U), weights, join(x.V, atoms.V), rank);
}

template <class T>
Index count_before_spiky_tail(const LowRank<T>& x) {
  Index count = x.rank();
  // The first atom of data with a large mean is flat, which makes no Gaussian one spiky.
  const double limit =
      count > 0 ? tuning::kSpikyTailRatio * std::max(spikiness(x, 0), tuning::kGaussianKurtosis)
                : 0;
  while (count > 1 && spikiness(x, count - 1) > limit) --count;
  return count;
}

template <class T>
bool has_spiky_atom(const LowRank<T>& x) {
  for (Index k = 0; k < x.rank(); ++k) {
    if (spikiness(x, k) > tuning::kSpikyKurtosis) return true;
  }
  return false;
}

#define LRCORE_INSTANTIATE(T)                                                                    \
  template LowRank<T> leading_atoms(const Operator<T>&, const Measurements<T>&, Index, double,   \
                                    Random&);                                                    \
  template Atoms<T> strong_atoms(const Operator<T>&, const Measurements<T>&, Index, Random&);    \
  template Atoms<T> evident_atoms(const Operator<T>&, const Measurements<T>&, Index, Random&);   \
  template LowRank<T> merge_atoms(const Operator<T>&, const Measurements<T>&, const LowRank<T>&, \
                                  const LowRank<T>&, Index);                                     \
  template LowRank<T> add_atoms(const Operator<T>&, const Measurements<T>&, const LowRank<T>&,   \
                                const LowRank<T>&, Index);                                       \
  template bool has_spiky_atom(const LowRank<T>&);                                               \
  template Index count_before_spiky_tail(const LowRank<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
