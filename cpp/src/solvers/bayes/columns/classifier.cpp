#include "solvers/bayes/columns/classifier.hpp"

#include <numeric>

#include "linalg/small.hpp"
#include "linalg/symmetric.hpp"
#include "linalg/tall.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore {

Classifier Classifier::fitted(Matrix<double> x, const std::vector<Index>& levels) {
  const double count = levels.size();
  SmallVector counts = SmallVector::Zero(1 + *std::max_element(levels.begin(), levels.end()));
  for (const Index level : levels) counts[level] += 1;
  std::vector<Index> classes(counts.size());
  std::iota(classes.begin(), classes.end(), 0);
  std::stable_sort(classes.begin(), classes.end(),
                   [&](Index a, Index b) { return counts[a] > counts[b]; });
  classes.resize(std::min((counts.array() > 0).count(), tuning::kMostClasses));
  const SmallVector shares = counts(classes) / count;
  if (x.cols() == 0) return {classes, Matrix<double>(0, classes.size()), shares.array().log()};

  Matrix<double> ranges(2, x.cols());
  ranges << x.colwise().minCoeff(), x.colwise().maxCoeff();
  const Eigen::RowVectorXd centre = x.colwise().mean();
  x.rowwise() -= centre;
  const Eigen::ArrayXd variances = x.colwise().squaredNorm() / count;
  const SmallVector scales = (variances > tuning::kLeastVariance).select(variances.rsqrt(), 0);
  x *= scales.asDiagonal();
  Matrix<double> sums = Matrix<double>::Zero(counts.size(), x.cols());
  for (Index i = 0; i < x.rows(); ++i) sums.row(levels[i]) += x.row(i) / count;
  const auto [values, axes] =
      semidefinite_eigen(inner(ConstView<double>(x), ConstView<double>(x)) / count);
  const Matrix<double> along = times<double>(sums(classes, Eigen::indexing::all), axes).transpose();

  // From a ridge that leaves only the commonest level, down to next to none.
  SmallVector best = SmallVector::Zero(values.size());
  double least = HUGE_VAL;
  for (double ridge = 1 / tuning::kLeastRidge; ridge >= tuning::kLeastRidge; ridge /= 2) {
    const Eigen::ArrayXd inverses = 1 / (values.array() + ridge), kept = values.array() * inverses;
    const double error = shares.sum() - shares.squaredNorm() -
                         (inverses * (2 - kept) * along.rowwise().squaredNorm().array()).sum();
    const double freedom = 1 - (1 + kept.sum()) / count;
    if (freedom > 0 && error < least * freedom * freedom)
      least = error / (freedom * freedom), best = inverses;
  }

  // The covariance within the classes is the whole one less M' M, where row k of M is class k's
  // mean times the root of its share. Woodbury's identity inverts it.
  const SmallVector roots = shares.cwiseSqrt();
  const Matrix<double> means = along * roots.cwiseInverse().asDiagonal(),
                       solved = best.asDiagonal() * means;
  Matrix<double> within = -times<double>(means.transpose(), solved);
  within.diagonal().array() += 1 + tuning::kLeastRidge;
  if (!invert_definite(View<double>(within))) within.setIdentity();
  const Matrix<double> on_axes = times(solved, within) * roots.cwiseInverse().asDiagonal();
  const Matrix<double> slopes = scales.asDiagonal() * times(axes, on_axes);
  const Eigen::ArrayXd distances =
      on_axes.cwiseProduct(along).colwise().sum().transpose().array() / shares.array();
  return {classes, slopes,
          shares.array().log() - distances / 2 - centre.lazyProduct(slopes).transpose().array(),
          std::move(ranges)};
}

Matrix<double> Classifier::probabilities(Matrix<double> features) const {
  Store::check(features.cols() == slopes.rows(), "classifier");
  if (ranges.size() > 0) {
    for (auto row : features.rowwise()) row = row.cwiseMax(ranges.row(0)).cwiseMin(ranges.row(1));
  }
  Matrix<double> scores = intercepts.transpose().replicate(features.rows(), 1);
  if (features.size() > 0) scores += times(features, slopes);
  for (Index i = 0; i < scores.rows(); ++i) {
    auto row = scores.row(i).array();
    if (!is_regression) row = (row - row.maxCoeff()).exp();
    row = row.max(0.0) / std::max(row.max(0.0).sum(), std::numeric_limits<double>::min());
  }
  return scores;
}

void Classifier::keep(Store& store, const std::string& name, Index levels) {
  store.number(name + "_is_regression", is_regression);
  store.places(name + "_classes", classes, Store::kAny, levels);
  Store::check(!classes.empty(), name + "_classes");
  store.matrix(name + "_slopes", slopes, Store::kAny, classes.size());
  store.vector(name + "_intercepts", intercepts, classes.size());
  if (store.has(name + "_ranges", ranges.size() > 0))
    store.matrix(name + "_ranges", ranges, 2, slopes.rows());
}

}  // namespace lrcore
