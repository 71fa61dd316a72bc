// The atoms u u' of a positive semidefinite matrix are eigenvectors of the proxy A*(e) + A*(e)'.
#pragma once

#include "linalg/lanczos.hpp"
#include "solvers/admira/psd_descent.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {

// M + M'
template <class T>
class HermitianMap final : public LinearMap<T> {
 public:
  explicit HermitianMap(std::unique_ptr<LinearMap<T>> half) : half_(std::move(half)) {}

  Index rows() const override { return half_->rows(); }
  Index cols() const override { return half_->cols(); }
  void add_product(const Factor<T>& x, Factor<T>& y) const override {
    half_->add_product(x, y);
    half_->add_adjoint_product(x, y);
  }
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override { add_product(y, x); }

 private:
  std::unique_ptr<LinearMap<T>> half_;
};

// Rough eigenpairs, descending: at most `count`, whose values are above `least`. Lanczos finds the
// values of largest magnitude, so it looks further for as long as negative ones fill its room.
template <class T>
LowRank<T> eigenpairs_above(const HermitianMap<T>& S, double least, Index count, Random& random) {
  const Index widest = std::min(S.rows(), 2 * tuning::kMostStrongAtoms);
  for (Index room = std::min(2 * count, widest);; room = std::min(2 * room, widest)) {
    Lanczos<T> lanczos(S, room, padded_width<T>(room), random);
    for (int advance = 0; advance < tuning::kMostAtomAdvances; ++advance) {
      lanczos.advance();
      const Eigen::ArrayXd values = lanczos.values();
      if ((lanczos.residuals().array() <= tuning::kAtomAccuracy * values.max(least) +
                                              tuning::kAtomRoundings * epsilon<T> * values[0])
              .all())
        break;
    }
    const LowRank<T> found = lanczos.triplets(room);

    // Shifted to be definite, the projection's singular vectors are its eigenvectors.
    const double shift = 2 * found.s[0];
    Small<T> projection = inner(found.U, S.times(found.U));
    projection.diagonal().array() += shift;
    const auto turn = small_svd(std::move(projection));
    const Eigen::ArrayXd values = turn.s.array() - shift;
    const Index kept = std::min(count, (values > least).count());
    if (kept > 0) {
      const Factor<T> U = product(found.U, Small<T>(turn.U.leftCols(kept)));
      return {U, values.head(kept), U};
    }
    if (found.s[room - 1] <= least || room == widest) return LowRank<T>::zero(S.rows(), S.cols());
  }
}

// x with up to `count` more atoms: those that the residual pulls harder than the ridge holds.
template <class T>
LowRank<T> with_psd_atoms(const Problem<T>& problem, const LowRank<T>& x, double ridge, Index count,
                          Random& random) {
  Measurements<T> e, image;
  problem.A.residual(problem.b, balance(x), e);
  LowRank<T> atoms = eigenpairs_above(HermitianMap<T>(problem.A.adjoint(e)),
                                      tuning::kPsdClearance * ridge, count, random);
  if (atoms.rank() == 0) return x;

  // They share the coefficient that minimises the objective.
  atoms.s.array() -= ridge;
  problem.A.forward(balance(atoms), image);
  atoms.s *= atoms.s.squaredNorm() / (2 * dot(image, image));
  return square_of(join(balance(x).left, balance(atoms).left));
}

}  // namespace lrcore
