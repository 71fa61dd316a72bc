#include "solvers/bayes/gaussian/covariance.hpp"

#include <utility>

#include "linalg/across.hpp"
#include "linalg/leading_eigen.hpp"
#include "linalg/symmetric.hpp"
#include "solvers/bayes/gaussian/limits.hpp"
#include "solvers/bayes/gaussian/lines.hpp"
#include "solvers/bayes/gaussian/tuning.hpp"

namespace lrcore {
namespace {

Matrix<double> inverse_of(Matrix<double> a) {
  Matrix<double> inverse = a;
  return invert_definite(View<double>(inverse)) ? inverse : invert_semidefinite(a, 0);
}

// Of the factors, given a whole line.
Matrix<double> doubt_of(const LowRankForm& form, const Matrix<double>& weighted) {
  Matrix<double> precision = times<double>(form.loadings.transpose(), weighted);
  precision.diagonal().array() += 1;
  return inverse_of(std::move(precision));
}

}  // namespace

Spread::Spread(RowMoments moments, const Gaussian& about, const Height& lines)
    : count(total(lines, moments.count)), covariance(total(lines, std::move(moments.products))) {
  const double divisor = std::max(count, tuning::kLeastVariance);
  const SmallVector shift = total(lines, std::move(moments.sums)) / divisor;
  mirror(View<double>(covariance), 1 / divisor);
  covariance -= shift.lazyProduct(shift.transpose());
  mean = about.mean.transpose().cast<double>() + shift;
}

SmallVector partial_variances(const Gaussian& gaussian) {
  return gaussian.precision.diagonal().cast<double>().cwiseInverse();
}

Matrix<double> ridged(const Spread& spread, const SmallVector& partial, double lines) {
  Matrix<double> covariance = spread.covariance;
  covariance.diagonal() += lines / (spread.count + lines) * partial;
  const SmallVector kept =
      spread.covariance.diagonal().cwiseQuotient(covariance.diagonal()).cwiseSqrt();
  covariance = kept.asDiagonal() * covariance * kept.asDiagonal();
  // The rounding of the sums grows with their size.
  covariance.diagonal().array() += tuning::kLeastNoise * covariance.diagonal().array().max(1.0);
  return covariance;
}

Spread refit(GapRows& lines, const float* weights, double ridge, int rounds, Gaussian& gaussian) {
  const auto add = [&](GapBlock& block, const std::vector<Index>& some, RowMoments& sum) {
    std::vector<float> own;
    for (const Index line : some) own.push_back(weights ? weights[line] : 1);
    block.add_moments(some, gaussian, own.data(), sum);
  };
  for (int round = 1;; ++round) {
    if (round % 3 == 1) meet_limits(lines, gaussian);
    Spread found(sum_over_blocks(lines, up_to(lines.size()), RowMoments(gaussian.size()), add),
                 gaussian);
    found.covariance = ridged(found, partial_variances(gaussian), ridge * gaussian.size());
    gaussian = Gaussian(found.mean, found.covariance);
    if (round == rounds) return found;
  }
}

// The partial variances overstate the noise where the rank is not small, which hides components. So
// the eigenvalues are taken again until the noise stands still.
LowRankForm::LowRankForm(const Matrix<double>& a, SmallVector partial, double lines, Index most)
    : noise(std::move(partial)) {
  const double ratio = a.rows() / lines,
               edge = tuning::kAboveNoise * std::pow(1 + std::sqrt(ratio), 2);
  noise /= std::max(1 - ratio, 0.5);
  for (Index rank = -1; rank < most;) {
    const SmallVector roots = noise.cwiseSqrt(), inverses = roots.cwiseInverse();
    const auto [values, vectors] =
        leading_eigen(inverses.asDiagonal() * a * inverses.asDiagonal(), most + 1, edge);
    const Index found = std::min((values.array() > edge).count(), most);
    if (found <= rank) break;
    rank = found;
    loadings = roots.asDiagonal() * vectors.leftCols(rank) *
               (values.head(rank).array() - 1).sqrt().matrix().asDiagonal();
    improve(a);
    if (values[std::min(rank, values.size() - 1)] * roots.cwiseAbs2().cwiseQuotient(noise).mean() <
        edge)
      break;
  }
}

void LowRankForm::improve(const Matrix<double>& a) {
  const Eigen::ArrayXd least = tuning::kLeastNoise * a.diagonal().array().max(1.0);
  if (loadings.cols() == 0) noise = a.diagonal().array() + least;
  for (int step = 0; step < tuning::kLoadingSteps && loadings.cols() > 0; ++step) {
    poll_interrupt();
    const Matrix<double> weighted = noise.cwiseInverse().asDiagonal() * loadings,
                         doubt = doubt_of(*this, weighted), to_factors = times(weighted, doubt),
                         products = times(a, to_factors);
    loadings = times(products, inverse_of(doubt + times<double>(to_factors.transpose(), products)));
    const SmallVector before = std::exchange(
        noise,
        (a.diagonal() - loadings.cwiseProduct(products).rowwise().sum()).array().max(0.0) + least);
    if ((noise - before).cwiseQuotient(noise).norm() < tuning::kLeastGain * std::sqrt(noise.size()))
      break;
  }
}

Matrix<double> LowRankForm::covariance() const {
  Matrix<double> found = noise.asDiagonal();
  if (loadings.cols() > 0) found += times<double>(loadings, loadings.transpose());
  return found;
}

Matrix<double> LowRankForm::scoring() const {
  const Matrix<double> weighted = noise.cwiseInverse().asDiagonal() * loadings;
  return loadings.cols() > 0 ? times(weighted, doubt_of(*this, weighted)) : weighted;
}

}  // namespace lrcore
