#include "solvers/bayes/factors/model.hpp"

#include "linalg/small.hpp"
#include "solvers/bayes/factors/full.hpp"
#include "solvers/bayes/factors/noise.hpp"

namespace lrcore {
namespace {

// The last line is not stored.
void keep_side(Store& store, const std::string& side, Beliefs& beliefs, Index lines, Index size) {
  LinePrior& prior = beliefs.prior;
  store.vector(side + "s_prior_mean", prior.mean, size);
  size = prior.mean.size();
  Store::check(size > 0, side + "s_prior_mean");
  store.matrix(side + "s_prior_covariance", prior.covariance, size, size);
  store.number(side + "s_prior_noise", prior.noise);
  store.number(side + "s_prior_noise_weight", prior.noise_weight);
  store.number("is_diagonal", beliefs.diagonal);

  Matrix<double> moments;
  SmallVector noise;
  if (!store.is_reading())
    moments = beliefs.moments.eigen().topRows(lines), noise = beliefs.noise.head(lines);
  store.matrix(side + "_moments", moments, lines, Beliefs::width(size + 1, beliefs.diagonal));
  store.vector(side + "_noise", noise, lines);
  if (!store.is_reading()) return;
  beliefs = beliefs_from(LinePrior(prior), lines + 1, beliefs.diagonal);
  beliefs.moments.eigen().topRows(lines) = moments, beliefs.noise.head(lines) = noise;
}

}  // namespace

FactorModel::FactorModel(Beliefs of_rows, Beliefs of_cols)
    : rows(std::move(of_rows)), cols(std::move(of_cols)), right_(partnered_means(cols)) {}

Forecast FactorModel::forecast(Index row, Index col, double multiple) const {
  const auto [mean, variance] =
      predict(rows.side(), rows.diagonal, rows.moments.row(row), cols.moments.row(col));
  return {mean, variance + multiple * noise(row, col)};
}

// A column that was empty kept its prior. Its unit is a guess, so its values say nothing.
Beliefs FactorModel::beliefs_about(const LineList<double>& given) const {
  std::vector<bool> was_empty(cols.noise.size());
  for (Index j = 0; j < cols.noise.size(); ++j)
    was_empty[j] =
        cols.moments.eigen().row(j).segment(1, cols.side() - 1).transpose() == cols.prior.mean;
  LineList<double> kept{{Buffer<Index>(1, 0), {}}, {}, cols.noise.size(), {}};
  for (Index i = 0; i < given.lines.lines(); ++i) {
    kept.add_line();
    for (Index k = given.lines.offsets[i]; k < given.lines.offsets[i + 1]; ++k) {
      if (was_empty[given.lines.indices[k]]) continue;
      kept.add_cell(given.lines.indices[k], given.values[k]);
      if (given.is_weighted()) kept.weights.push_back(given.weights[k]);
    }
  }
  return fold_in_rows(kept, rows.prior, cols, guide);
}

Matrix<double> FactorModel::condition(const NewRows& given) const {
  const Beliefs found = beliefs_about(given.cells);
  return times<double>(lrcore::means(found).eigen(), right_.eigen().transpose());
}

// Both sides are drawn from their posteriors.
Matrix<double> FactorModel::draw(const NewRows& given) const {
  const Random random(*given.seed), of_rows(random.integer_at(-1)), of_cols(random.integer_at(-2));
  const Index height = given.cells.lines.lines(), width = right_.rows(), side = rows.side();
  const auto own = [&](Index i) {
    return given.are_in_pieces && given.cells.count_here(i) == 0 ? height : i;
  };
  Matrix<double> left(height, side), right(side, width);
  Blocks(height + width, side * side * side, 64).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) {
      if (k < height)
        left.row(k) = draw_line(rows, own(k), of_rows, k * side);
      else
        right.col(k - height) = draw_line(cols, k - height, of_cols, k * side);
    }
  });
  right.row(0).swap(right.row(1));
  return times(left, right) + Matrix<double>::NullaryExpr(height, width, [&](Index i, Index j) {
           return std::sqrt(noise(own(i), j)) * normal_at(random, i * width + j);
         });
}

void FactorModel::keep(Store& store, Index height, Index width) {
  keep_side(store, "row", rows, height, Store::kAny);
  const Index size = rows.prior.mean.size();
  keep_side(store, "col", cols, width, size);
  store.number("is_lenient", is_lenient);
  if (store.has("guide_centres", guide.has_value())) {
    if (!guide) guide.emplace();
    store.vector("guide_centres", guide->centres, Store::kAny);
    store.matrix("guide_axes", guide->axes, width, guide->centres.size() - 1);
    store.matrix("guide_slopes", guide->slopes, guide->centres.size(), size);
    store.matrix("guide_covariance", guide->covariance, size, size);
    store.number("guide_fewest", guide->fewest);
    Store::check(guide->centres.size() > 0, "guide_centres");
  }
  if (store.is_reading()) right_ = partnered_means(cols);
}

Beliefs fold_in_rows(const LineList<double>& data, const LinePrior& given, const Beliefs& of_cols,
                     const std::optional<RowGuide>& guide) {
  LinePrior prior = given;
  if (guide) prior.covariance = guide->covariance;
  const Beliefs cols = with_full_moments(of_cols);
  Beliefs rows = beliefs_from(prior, data.lines.lines());
  const LinePriors<double> priors(means(rows), prior.mean,
                                  guide ? shifts_of(data.lines, *guide) : Factor<double>());
  const SmallVector counts = SmallVector::NullaryExpr(
      data.lines.lines(), [&](Index i) { return static_cast<double>(data.count_here(i)); });
  for (int round = 0; round < tuning::kFoldInRounds; ++round)
    rows.noise = noise_of_lines(counts, update_posteriors(data, cols, priors, rows), prior);
  return rows;
}

}  // namespace lrcore
