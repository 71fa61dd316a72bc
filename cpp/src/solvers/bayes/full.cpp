#include "solvers/bayes/full.hpp"

#include "linalg/subspace.hpp"
#include "linalg/vectors.hpp"
#include "operators/coverage.hpp"
#include "operators/line_posteriors.hpp"
#include "solvers/bayes/components.hpp"
#include "solvers/bayes/noise.hpp"

namespace lrcore {
namespace {

Matrix<double> precision_of(const LinePrior& prior) {
  return invert_semidefinite(prior.covariance, tuning::kSingularPrior);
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
                              const Chain& chain, const ConstView<double>& shifts, Beliefs& own) {
  const Matrix<double> precision = precision_of(own.prior);
  const SmallVector& mean = own.prior.mean;
  const SmallVector pull_of_mean = precision * mean;
  const Index lines = own.moments.rows();
  const auto prior = [&](Index line, SmallVector& pull) {
    pull = pull_of_mean;
    if (shifts.rows() > 0) pull += precision.lazyProduct(shifts.eigen().row(line).transpose());
    if (!chain.is_linked()) return 1.0;
    const Links links = chain.links(line);
    const auto deviation = [&](Index i) {
      return own.moments.eigen().row(i).segment(1, mean.size()).transpose() - mean;
    };
    pull *= links.strength;
    if (line > 0) pull += precision.lazyProduct(links.before * deviation(line - 1));
    if (line + 1 < lines) pull += precision.lazyProduct(links.after * deviation(line + 1));
    return links.strength;
  };
  SmallVector squares(lines);
  for (const Turn turn : chain.turns()) {
    solve_posteriors(data, turn, {other.moments, other.noise, other.side()}, precision, prior,
                     own.noise, own.moments, squares);
  }
  return squares;
}

FullBayes::FullBayes(const Table& table, Chains chains, LineLists<double> lists, Posterior start)
    : BayesModel(table, chains), lists_(std::move(lists)) {
  take_up({with_full_moments(std::move(start.rows)), with_full_moments(std::move(start.cols)),
           start.floor});
  measure();
}

void FullBayes::take_up(Posterior p) {
  p_ = std::move(p);
  lists_.weigh(floor_ = p_.floor);
}

BayesModel::Sweep FullBayes::sweep(bool is_forming) {
  const auto update = [&](const LineList<double>& data, const Axis& axis, MaskPrior* by_mask,
                          const Beliefs& other, Beliefs& own) {
    double rho = 0;
    Factor<double> shifts;
    if (by_mask) {
      const MaskPrior::Regression regression = by_mask->regress(means(own));
      own.prior.covariance -= regression.explained;  // Until learn_prior makes it marginal again.
      shifts = by_mask->shifts(regression);
      by_mask->learn_ridges(regression, precision_of(own.prior));
    } else if (may_chain(axis)) {
      rho = order_correlation(axis, means(own), own.prior.mean, precision_of(own.prior));
    }
    const SmallVector squares = update_posteriors(data, other, Chain(axis, rho), shifts, own);
    learn_prior(own, own.side());
    return squares;
  };
  if (++age_ % tuning::kReviewPeriod == 0) prune();
  Beliefs &rows = p_.rows, &cols = p_.cols;
  SmallVector squares = update(lists_.rows, table_.rows(), mask_prior_of_rows(), cols, rows);
  if (!is_forming)
    rows.noise = learn_row_noise(table_.rows().modelled, lists_.rows.counts, squares, rows.prior);
  squares = update(lists_.cols, table_.cols(), mask_prior_of_cols(), rows, cols);
  if (!is_forming) cols.noise = learn_col_noise(lists_.cols.counts, squares, cols.prior);
  if (!is_forming) learn_floor(lists_, cols.noise, cols.prior);
  return measure();
}

BayesModel::Sweep FullBayes::measure() {
  using Row = Eigen::Map<const SmallVector>;
  const LineList<double>& data = lists_.rows;
  const Index side = p_.rows.side();
  residuals_.resize(data.values.size(), 0);
  Factor<double> right(means(p_.cols));
  right.eigen().col(0).swap(right.eigen().col(1));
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

bool FullBayes::prune() {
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

bool FullBayes::grow(const Offer& offer, Random& random) {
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

Prediction FullBayes::value_at(Index row, Index col) const {
  return lrcore::predict(p_.rows.side(), p_.rows.moments.row(row), p_.cols.moments.row(col));
}

void FullBayes::add_held_out() {
  lists_ = table_.lists<double>();
  lists_.weigh(floor_);
  measure();
  forget_residual();
}

}  // namespace lrcore
