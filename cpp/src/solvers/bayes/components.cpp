#include "solvers/bayes/components.hpp"

#include "linalg/subspace.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore {
namespace {

// The factors' means, about their own mean: that mean, and a root of their covariance.
struct Spread {
  explicit Spread(const Beliefs& beliefs) : mean(beliefs.prior.mean.tail(beliefs.side() - 2)) {
    const ConstView<double> x = means(beliefs).columns(2, mean.size());
    const auto svd = small_svd<double>(inner(x, x) / x.rows() - mean * mean.transpose());
    root = svd.U * svd.s.cwiseSqrt().asDiagonal();
  }

  SmallVector mean;
  Matrix<double> root;
};

}  // namespace

bool prune(Model& model, const Operator<double>& A) {
  const Index rank = model.rank();
  if (rank == 0) return false;
  const Spread a(model.rows), b(model.cols);
  const auto svd = small_svd<double>(a.root.transpose() * b.root);
  // A component of about this variance is the weakest that noise lets through.
  const double noise =
      1 / (model.rows.noise.cwiseInverse().mean() * model.cols.noise.cwiseInverse().mean());
  const double detectable = noise * (A.rows() + A.cols()) / A.size();
  const Index kept =
      (svd.s.array().square() >
       std::max(tuning::kPrunedShare * detectable, 10 * tuning::kExactTable * tuning::kExactTable))
          .count();
  if (kept == rank) return false;

  // a . b = (a - mean_a) . (b - mean_b) + mean_b . a + mean_a . (b - mean_b)
  const auto recentre = [&](Beliefs& own, const Spread& spread, const Spread& other,
                            const Matrix<double>& vectors, double shift) {
    const Matrix<double> turn = (other.root * vectors.leftCols(kept) *
                                 svd.s.head(kept).cwiseSqrt().cwiseInverse().asDiagonal())
                                    .transpose();
    Matrix<double> M = Matrix<double>::Identity(kept + 2, rank + 2);
    M(1, 0) = shift;
    M.row(1).tail(rank) = other.mean;
    M.col(0).tail(kept) = -turn * spread.mean;
    M.bottomRightCorner(kept, rank) = turn;
    transform(own, M, {}, 0);
  };
  recentre(model.rows, a, b, svd.V, 0);
  recentre(model.cols, b, a, svd.U, -a.mean.dot(b.mean));
  return true;
}

void grow(Model& model, const Operator<double>& A, const Measurements<double>& e, double square,
          Random& random) {
  const Index rank = model.rank(),
              count =
                  std::min(model.max_rank - rank, std::max<Index>(rank / 2, tuning::kLeastGrowth));
  const LowRank<double> atoms = rough_truncation(*A.adjoint(e), count, random);
  const double variance = std::sqrt(square / A.size() / count / 2);
  const auto add = [&](Beliefs& own, Factor<double> vectors) {
    vectors.eigen() *= std::sqrt(variance * vectors.rows());
    transform(own, Matrix<double>::Identity(rank + 2, rank + 2), vectors,
              tuning::kNewUncertainty * variance);
  };
  add(model.rows, atoms.U);
  add(model.cols, atoms.V);
  model.cols.noise *= rank == 0 ? tuning::kFirstNoiseCut : tuning::kLaterNoiseCut;
}

}  // namespace lrcore
