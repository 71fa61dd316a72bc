#include "solvers/bayes/factors/full.hpp"

#include "linalg/subspace.hpp"
#include "linalg/vectors.hpp"
#include "operators/coverage.hpp"
#include "operators/regressions/line_posteriors.hpp"
#include "solvers/bayes/factors/components.hpp"
#include "solvers/bayes/factors/noise.hpp"

namespace lrcore {
namespace {

Matrix<double> precision_of(const LinePrior& prior) {
  return invert_semidefinite(prior.covariance, 4 * epsilon<double>);
}

// The mean and covariance of the posteriors. The side may have changed.
void learn_prior(Beliefs& beliefs, Index side) {
  const Factor<double>& table = beliefs.moments;
  const SmallVector sums = Blocks(table.rows(), table.cols())
                               .sum<SmallVector>(SmallVector::Zero(table.cols()),
                                                 [&](Index first, Index count, SmallVector& sum) {
                                                   for (Index i = first; i < first + count; ++i)
                                                     sum += table.eigen().row(i);
                                                 });
  const Matrix<double> moments =
      unpacked(side, total(table.height(), sums).data()) / table.height().all;
  LinePrior& prior = beliefs.prior;
  prior.mean = moments.col(0).tail(side - 1);
  prior.covariance =
      moments.bottomRightCorner(side - 1, side - 1) - prior.mean * prior.mean.transpose();
  prior.covariance.diagonal().array() +=
      tuning::kLeastVariance * (1 + moments.diagonal().tail(side - 1).array());
}

Scatter scatter_of_means(const Beliefs& beliefs) {
  return Scatter::centred(inner(means(beliefs), means(beliefs)) / beliefs.moments.height().all);
}

}  // namespace

SmallVector update_posteriors(const LineList<double>& data, const Beliefs& other,
                              const LinePriors<double>& priors, Beliefs& own) {
  const Matrix<double> precision = precision_of(own.prior);
  const SmallVector pull_of_mean = precision * own.prior.mean;
  const auto prior = [&](Index line, SmallVector& pull) {
    pull = pull_of_mean;
    if (priors.are_exchangeable()) return 1.0;
    const double multiple = priors.at(line, pull.transpose());
    pull = precision * pull;
    return multiple;
  };
  SmallVector squares(own.moments.rows());
  for (const Turn turn : priors.turns()) {
    solve_posteriors(data, turn, {other.moments, other.noise, other.side()}, precision, prior,
                     own.noise, own.moments, squares);
  }
  return squares;
}

FullSweeps::FullSweeps(const Table& table, Chains chains, Posterior start)
    : Sweeps(table, chains), lists_(table.lists<double>(Use::training)) {
  take_up({with_full_moments(std::move(start.rows)), with_full_moments(std::move(start.cols)),
           start.floor});
  measure();
}

void FullSweeps::take_up(Posterior p) {
  p_ = std::move(p);
  lists_.weigh(floor_ = p_.floor);
}

Sweeps::Sweep FullSweeps::sweep(bool is_forming) {
  const auto update = [&](const LineList<double>& data, PriorSources& sources, const Beliefs& other,
                          Beliefs& own) {
    own.prior.covariance -= sources.explained(means(own));  // Until learn_prior restores it.
    const SmallVector squares = update_posteriors(
        data, other, {means(own), own.prior.mean, precision_of(own.prior), sources}, own);
    learn_prior(own, own.side());
    return squares;
  };
  if (++age_ % tuning::kReviewPeriod == 0) prune();
  Beliefs &rows = p_.rows, &cols = p_.cols;
  SmallVector squares = update(lists_.rows, of_rows_, cols, rows);
  if (!is_forming)
    rows.noise = learn_row_noise(table_.rows().modelled, lists_.rows.counts, squares, rows.prior);
  squares = update(lists_.cols, of_cols_, rows, cols);
  if (!is_forming) cols.noise = learn_col_noise(lists_.cols.counts, squares, cols.prior);
  if (!is_forming) learn_floor(lists_, cols.noise, cols.prior);
  return measure();
}

Sweeps::Sweep FullSweeps::measure() {
  using Row = Eigen::Map<const SmallVector>;
  const LineList<double>& data = lists_.rows;
  const Index side = p_.rows.side();
  residuals_.resize(data.values.size(), 0);
  const Factor<double> right = partnered_means(p_.cols);
  const Blocks blocks(data.lines.lines(), side * table_.size() / table_.rows().modelled.all, 64);
  Eigen::Vector2d sums = blocks.sum(Eigen::Vector2d(0, 0), [&](Index first, Index count,
                                                               Eigen::Vector2d& sum) {
    for (Index i = first; i < first + count; ++i) {
      for (Index k = data.lines.offsets[i]; k < data.lines.offsets[i + 1]; ++k) {
        const double e =
            data.values[k] -
            Row(p_.rows.moments.row(i), side).dot(Row(right.row(data.lines.indices[k]), side));
        sum += data.weight(k) * Eigen::Vector2d(e, e - std::exchange(residuals_[k], e)).cwiseAbs2();
      }
    }
  });
  sums = total(table_.rows().modelled, sums);
  return {relative(sums[0], lists_.squared_norm), sums[0], sums[1]};
}

bool FullSweeps::prune() {
  if (rank() == 0) return false;
  const PrincipalAxes axes(scatter_of_means(p_.rows), scatter_of_means(p_.cols));
  const Index kept = (axes.variances() > least_useful_variance(table_, lists_.mean_weight,
                                                               p_.rows.noise, p_.cols.noise))
                         .count();
  if (kept == rank()) return false;
  p_.rows.moments = transformed_moments(p_.rows, axes.of_rows(kept));
  p_.cols.moments = transformed_moments(p_.cols, axes.of_cols(kept));
  learn_prior(p_.rows, kept + 2);
  learn_prior(p_.cols, kept + 2);
  return true;
}

bool FullSweeps::grow(const Offer& offer, Random& random) {
  const Index count = offer.count;
  measure();
  const Height& height = table_.rows().modelled;
  const Mask<double> mask(positions_of(lists_.rows.lines, table_.cols().modelled.all), count,
                          height);
  Measurements<double> weighted = residuals_;
  for (std::size_t k = 0; k < weighted.size(); ++k) weighted[k] *= lists_.rows.weight(k);
  const LowRank<double> atoms = rough_truncation(*mask.adjoint(weighted), count, random);
  const double variance =
      new_factor_variance(dot(height, weighted, residuals_) / lists_.size, count);
  const Index side = p_.rows.side();
  const auto add = [&](Beliefs& own, Factor<double> vectors) {
    vectors.eigen() *= std::sqrt(variance * vectors.height().all);
    own.moments = extended_moments(own, vectors, tuning::kNewUncertainty * variance);
    learn_prior(own, side + count);
  };
  add(p_.rows, atoms.U);
  add(p_.cols, atoms.V);
  p_.cols.noise *= offer.noise_cut;
  let_components_form(tuning::kFormingSweeps);
  age_ = 0;
  return true;
}

Prediction FullSweeps::value_at(Index row, Index col) const {
  return lrcore::predict(p_.rows.side(), p_.rows.moments.row(row), p_.cols.moments.row(col));
}

void FullSweeps::add_held_out() {
  lists_ = table_.lists<double>(Use::all);
  lists_.weigh(floor_);
  measure();
  forget_residual();
}

}  // namespace lrcore
