#include "solvers/bayes/factors/diagonal.hpp"

#include "linalg/tall_qr.hpp"
#include "solvers/bayes/factors/components.hpp"
#include "solvers/bayes/factors/noise.hpp"

namespace lrcore {

DiagonalSweeps::Side::Side(const Axis& axis)
    : axis(&axis),
      means(axis.modelled, 2),
      variances(axis.modelled, 2),
      noise(SmallVector::Ones(axis.modelled.here)),
      // A third of the variance each for the rows, the columns and the rest.
      prior{SmallVector::Zero(1), Matrix<double>::Constant(1, 1, 1.0 / 3)} {
  means.eigen().col(0).setOnes();
}

Beliefs DiagonalSweeps::Side::beliefs(const PriorSources& sources) const {
  Beliefs found{Factor<double>(join(means, variances)), noise, prior, true};
  found.prior.covariance.diagonal() += sources.explained(means).diagonal();
  return found;
}

void DiagonalSweeps::Side::take_up(const Beliefs& beliefs) {
  means = Factor<float>(lrcore::means(beliefs));
  variances = Factor<float>(beliefs.moments.columns(beliefs.side(), beliefs.side()));
  noise = beliefs.noise, prior = beliefs.prior;
  learn_prior({}, true);
}

// MacKay's rule divides the squared deviations by the share of each line's variance that the data
// have removed. It has the same fixed points as their mean with the variances, and is much faster.
void DiagonalSweeps::Side::learn_prior(const PriorSources& sources, bool is_forming) {
  const Index size = means.cols() - 1;
  squares = inner(means, means) / axis->modelled.all;
  mean_variances = inner(means.columns(0, 1), variances).transpose() / axis->modelled.all;
  prior.mean = squares.col(0).tail(size);
  const Eigen::ArrayXd spread =
      (squares.diagonal().tail(size) - prior.mean.cwiseAbs2() - sources.explained(means).diagonal())
          .cwiseMax(0.0);
  const Eigen::ArrayXd left = mean_variances.tail(size),
                       removed = 1 - left / prior.covariance.diagonal().array();
  const Eigen::ArrayXd plain = spread + left;
  const Eigen::ArrayXd fast = (spread / removed.max(tuning::kLeastVariance))
                                  .max(plain / tuning::kFastestPriorChange)
                                  .min(plain * tuning::kFastestPriorChange);
  prior.covariance = (is_forming ? plain : fast).max(tuning::kLeastVariance).matrix().asDiagonal();
}

void DiagonalSweeps::Side::transform(const Matrix<double>& M) {
  const Index size = M.rows() - 1;
  const Matrix<double> turn = M.transpose(), spread = turn.cwiseAbs2();
  if (M.rows() == M.cols()) {
    assign_product(means, turn, means);
    assign_product(variances, spread, variances);
  } else {
    means = product(means, turn);
    variances = product(variances, spread);
  }
  squares = M * squares * turn;
  mean_variances = spread.transpose() * mean_variances;
  prior.mean = squares.col(0).tail(size);
  const SmallVector prior_variances =
      spread.bottomRightCorner(M.cols() - 1, size).transpose() * prior.covariance.diagonal();
  prior.covariance = prior_variances.cwiseMax(tuning::kLeastVariance).asDiagonal();
}

void DiagonalSweeps::Side::append(const ConstView<float>& factors, double variance) {
  const Index old = prior.mean.size(), added = factors.cols();
  means = join(means, factors);
  variances = join(variances, Factor<float>(factors.height(), added));
  prior.mean.conservativeResizeLike(SmallVector::Zero(old + added));
  prior.covariance.conservativeResizeLike(Matrix<double>::Zero(old + added, old + added));
  prior.covariance.diagonal().tail(added).setConstant(variance);
}

DiagonalSweeps::DiagonalSweeps(const Table& table, Chains chains, const Posterior* start)
    : Sweeps(table, chains),
      lists_(table.lists<float>(Use::training)),
      rows_(table.rows()),
      cols_(table.cols()) {
  lists_->weigh(floor_ = start ? start->floor : floor_);
  if (start) {
    rows_.take_up(start->rows), cols_.take_up(start->cols);
    mean_square_move();
    return;
  }
  update(lists_->cols, rows_, cols_, of_cols_, true);
  const LineErrors errors = update(lists_->rows, cols_, rows_, of_rows_, true);
  mean_square_ = total(rows_.axis->modelled, errors.squares.sum()) / lists_->size;
  cols_.noise.setConstant(cols_.prior.noise = std::max(mean_square_, tuning::kLeastVariance));
  learn_floor(*lists_, cols_.noise, cols_.prior);
}

LineErrors DiagonalSweeps::update(const LineList<float>& data, Side& other, Side& own,
                                  PriorSources& sources, bool is_forming) {
  const Index size = own.means.cols() - 1;
  const SmallVector precisions = own.prior.covariance.diagonal().cwiseInverse();
  const LinePriors<float> priors(own.means, own.prior.mean, precisions.asDiagonal(), sources);
  const FloatRow common = precisions.cast<float>();
  const DiagonalPrior prior = [&](Index line, FloatRow& precision, FloatRow& pull) {
    precision.segment(1, size) = priors.at(line, pull.segment(1, size).matrix()) * common;
    pull.segment(1, size) *= common;
  };

  other.regressors.assign(other.means, other.variances, other.noise);
  LineErrors errors(own.means.rows());
  for (const Turn turn : priors.turns()) {
    update_diagonal_posteriors(data, turn, other.regressors, prior, own.noise, own.means,
                               own.variances, errors);
  }
  own.learn_prior(sources, is_forming);
  return errors;
}

Sweeps::Sweep DiagonalSweeps::sweep(bool is_forming) {
  const Height& height = rows_.axis->modelled;
  const LineErrors by_row = update(lists_->rows, cols_, rows_, of_rows_, is_forming);
  if (!is_forming)
    rows_.noise = learn_row_noise(height, lists_->rows.counts, by_row.expected, rows_.prior);
  const LineErrors by_col = update(lists_->cols, rows_, cols_, of_cols_, is_forming);
  if (!is_forming) cols_.noise = learn_col_noise(lists_->cols.counts, by_col.expected, cols_.prior);
  turn(!is_forming);

  // The rows' noise averages 1, so this is near the plain residual.
  mean_square_ = by_col.squares.sum() / lists_->size;
  const Sweep done{relative(mean_square_, lists_->squared_norm / lists_->size), mean_square_,
                   mean_square_move()};
  if (!is_forming) learn_floor(*lists_, cols_.noise, cols_.prior);
  return done;
}

// The two halves of a sweep partly undo each other, so the move is measured, on a sample of the
// cells.
double DiagonalSweeps::mean_square_move() {
  const Adjacency& cells = lists_->rows.lines;
  const Index size = cells.offsets.back(), stride = size / tuning::kEnoughCells + 1,
              rank = this->rank();
  sampled_.resize((size + stride - 1) / stride, 0);
  Eigen::Vector2d sums(0, sampled_.size());
  for (Index k = 0, i = 0; k < size; k += stride) {
    while (cells.offsets[i + 1] <= k) ++i;
    const auto row = rows_.means.eigen().row(i), col = cols_.means.eigen().row(cells.indices[k]);
    const float fitted = row[1] + col[1] + row.tail(rank).dot(col.tail(rank));
    sums[0] +=
        lists_->rows.weight(k) * std::pow(fitted - std::exchange(sampled_[k / stride], fitted), 2);
  }
  sums = total(rows_.axis->modelled, sums);
  return sums[0] / sums[1];
}

// To second order, a diagonal costs each line a quarter of the sum of the squared correlations in
// its precision matrix, in nats.
double DiagonalSweeps::loss_per_component() const {
  const auto on_side = [&](const LineList<float>& data, const Side& own, const Side& other) {
    const Index size = rank() + 1, lines = data.lines.lines();
    Eigen::Vector2d sums(0, 0);
    for (Index line = 0; line < lines; line += 4 * lines / tuning::kEnoughLines + 1) {
      const Index count = std::min(data.count_here(line), tuning::kEnoughCells);
      if (count == 0) continue;
      Factor<double> design(count, size);
      for (Index k = 0; k < count; ++k) {
        const Index place = data.lines.offsets[line] + k * data.count_here(line) / count,
                    j = data.lines.indices[place];
        design.eigen().row(k) = other.means.eigen().row(j).tail(size).cast<double>();
        design.row(k)[0] = 1;
        design.eigen().row(k) /= std::sqrt(other.noise[j] * own.noise[line] / data.weight(place));
      }
      Matrix<double> precision = inner(design, design) * (data.counts[line] / count);
      precision.diagonal() += own.prior.covariance.diagonal().cwiseInverse();
      const SmallVector scales = precision.diagonal().cwiseSqrt().cwiseInverse();
      sums += Eigen::Vector2d(
          ((scales.asDiagonal() * precision * scales.asDiagonal()).squaredNorm() - size) / 4, size);
    }
    sums = total(rows_.axis->modelled, sums);
    return sums[0] / std::max(sums[1], 1.0);
  };
  const double by_rows = on_side(lists_->rows, rows_, cols_);
  return std::max(by_rows, on_side(lists_->cols, cols_, rows_));
}

bool DiagonalSweeps::prune() { return turn(true); }

bool DiagonalSweeps::turn(bool may_prune) {
  const Index before = rank();
  if (before == 0) return false;
  const auto scatter = [](const Side& side) {
    return Scatter::about_zero(side.squares + Matrix<double>(side.mean_variances.asDiagonal()));
  };
  const PrincipalAxes axes(scatter(rows_), scatter(cols_));
  const Index sound = (axes.variances() > tuning::kLeastVariance * tuning::kLeastVariance).count();
  const Matrix<double> of_rows = axes.of_rows(sound), of_cols = axes.of_cols(sound);

  // A component explains only as much as its means do.
  const Eigen::ArrayXd explained =
      (of_rows * rows_.squares).cwiseProduct(of_rows).rowwise().sum().array() *
      (of_cols * cols_.squares).cwiseProduct(of_cols).rowwise().sum().array();
  const double least = least_useful_variance(table_, lists_->mean_weight, rows_.noise, cols_.noise);
  std::vector<Index> kept{0, 1};
  for (Index k = 2; k < sound + 2; ++k) {
    if (!may_prune || explained[k] > least) kept.push_back(k);
  }
  rows_.transform(of_rows(kept, Eigen::indexing::all));
  cols_.transform(of_cols(kept, Eigen::indexing::all));
  return rank() < before;
}

// Subspace iteration on the residual, which gives the columns' vectors as U, and the squared
// values. Each line is divided by the root of its count, or a few long ones would make all the
// leading vectors.
LowRank<float> DiagonalSweeps::leading_directions(Random& random) {
  const auto weights = [](const LineList<float>& list, double power) {
    const Eigen::ArrayXf w = (list.counts.array() + tuning::kFewValues).pow(power).cast<float>();
    return Buffer<float>(w.begin(), w.end());
  };
  const Buffer<float> row_weights = weights(lists_->rows, -1),
                      col_weights = weights(lists_->cols, -0.5);
  LowRank<float> axes{Factor<float>(cols_.axis->modelled, kProbes), {}, {}};
  random.fill(axes.U);
  for (int step = 0; step < tuning::kResidualPowerSteps; ++step) {
    Factor<float> right(cols_.axis->modelled, kProbes);
    copy(axes.U, right.columns(0, axes.U.cols()));
    scale_rows(right, col_weights);
    Factor<float> left = residual_times(lists_->rows, rows_.means, cols_.regressors, right);
    scale_rows(left, row_weights);
    right = residual_times(lists_->cols, cols_.means, rows_.regressors, left);
    scale_rows(right, col_weights);
    scale_by_power_of_two(right, -exponent_of(largest_magnitude(right)));
    axes = svd_of(std::move(right));
  }
  scale_rows(axes.U, col_weights);
  return axes;
}

bool DiagonalSweeps::grow(const Offer& offer, Random& random) {
  rows_.regressors.assign(rows_.means, rows_.variances, rows_.noise);
  cols_.regressors.assign(cols_.means, cols_.variances, SmallVector::Ones(cols_.noise.size()));
  const LowRank<float> axes = leading_directions(random);
  if (offer.is_in_doubt && axes.s[0] <= tuning::kFlatSpectrum * axes.s[axes.rank() - 1])
    return false;

  // Beyond those, they begin at random. The rows have yet to take any of them up.
  const Index count = offer.count, found = std::min(count, axes.rank());
  Factor<float> added(cols_.axis->modelled, count);
  random.fill(added);
  copy(axes.U.columns(0, found), added.columns(0, found));
  const double variance = new_factor_variance(mean_square_, count);
  const SmallVector squares =
      added.eigen().cast<double>().cwiseAbs2().transpose() * lists_->cols.counts / lists_->size;
  scale_columns(added, (squares.array() > 0).select(variance / squares.array(), 0).sqrt());
  cols_.append(added, variance);
  rows_.append(Factor<float>(rows_.axis->modelled, count), variance);
  cols_.noise *= offer.noise_cut;
  let_components_form(1);
  return true;
}

Posterior DiagonalSweeps::posterior() const {
  return {rows_.beliefs(of_rows_), cols_.beliefs(of_cols_), floor_};
}

Prediction DiagonalSweeps::value_at(Index row, Index col) const {
  const auto moments = [](const Side& side, Index line) {
    SmallVector z(2 * side.means.cols());
    z << side.means.eigen().row(line).transpose().cast<double>(),
        side.variances.eigen().row(line).transpose().cast<double>();
    return z;
  };
  return lrcore::predict(rank() + 2, true, moments(rows_, row).data(), moments(cols_, col).data());
}

void DiagonalSweeps::add_held_out() {
  lists_.reset();  // Never hold the old and the new together.
  lists_ = table_.lists<float>(Use::all);
  lists_->weigh(floor_);
  sampled_.clear();
  mean_square_move();
  forget_residual();
}

}  // namespace lrcore
