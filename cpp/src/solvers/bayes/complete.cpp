// The public forms of `complete`, which differ in the units of what they return.
#include "lrcore/complete.hpp"

#include "operators/coverage.hpp"
#include "solvers/bayes/factors/model.hpp"
#include "solvers/bayes/factors/posterior.hpp"
#include "solvers/bayes/selection.hpp"
#include "solvers/engine/problem.hpp"

namespace lrcore {
namespace {

// Beliefs about scale (z_1, z_2, ...) + (shift, 0, ...).
void rescale(Beliefs& beliefs, double shift, double offset_scale, double factor_scale) {
  SmallVector scales = SmallVector::Constant(beliefs.side(), factor_scale);
  scales.head(2) << 1, offset_scale;
  Matrix<double> M = scales.asDiagonal();
  M(1, 0) = shift;
  beliefs.moments = transformed_moments(beliefs, M);
  const auto D = scales.tail(beliefs.side() - 1).asDiagonal();
  beliefs.prior.mean = D * beliefs.prior.mean;
  beliefs.prior.mean[0] += shift;
  beliefs.prior.covariance = D * beliefs.prior.covariance * D;
}

Beliefs without_the_unseen(const Beliefs& beliefs, const Height& height) {
  Beliefs found = beliefs_from(beliefs.prior, height, beliefs.diagonal);
  for (Index line = 0; line < height.here; ++line) copy_line(beliefs, line, found, line);
  return found;
}

}  // namespace

// The public beliefs have no place for a log scale or another model.
TableFit complete(const Mask<double>& mask, const Measurements<double>& values,
                  const CompleteOptions& given, const Controls<double>& controls) {
  const Measurements<double>& weights = given.weights;
  check_sizes(mask, values, Shards::allowed);
  require(weights.empty() || weights.size() == values.size(),
          "there must be a weight for each value, or none");
  for (std::size_t k = 0; k < values.size(); ++k) {
    require(std::isfinite(values[k]),
            "every value must be finite; leave what is missing out of the mask");
    require(weights.empty() || (weights[k] > 0 && weights[k] < HUGE_VAL),
            "every weight must be finite and positive");
  }
  const Height& height = mask.height();
  const Cells cells{positions_of(mask.pattern().by_row(), mask.cols()), values.data(), height,
                    weights.empty() ? nullptr : weights.data()};
  TableOptions options{"factors", given.max_rank, given.shared_units, given.stop_at_noise};
  options.need = TableOptions::beliefs;
  TableObserver observer;
  if (controls.observer) {
    observer = [&](double residual, const auto& so_far) {
      return controls.observer(residual,
                               [&] { return so_far().fit.svd({}, Hold::nothing, height); });
    };
  }
  TableSolution found = fit_table(cells, options, controls, observer);

  const FittedTable& fit = found.fit;
  const auto& model = dynamic_cast<const FactorModel&>(*fit.model);
  const auto of_columns = [&](double Column::* member) -> SmallVector {
    return SmallVector::NullaryExpr(fit.cols, [&](Index j) { return fit.columns[j].*member; });
  };
  TableFit table{
      {{fit.svd({}, Hold::nothing, height), found.status, found.residual, std::move(found.history)},
       without_the_unseen(model.rows, height),
       without_the_unseen(model.cols, fit.cols),
       fit.scores[0],
       std::nullopt,
       model.guide},
      {of_columns(&Column::centre), of_columns(&Column::scale), of_columns(&Column::doubt)},
      {}};
  if (!weights.empty())
    table.weighting = {fit.floor_share, fit.references.head(fit.cols), fit.weighted_scores[0]};
  for (const auto& [row, col, excess] : found.wild_cells) {
    const std::int32_t* indices = cells.positions.indices;
    const Index* offsets = cells.positions.offsets + row;
    table.set_aside.push_back(std::lower_bound(indices + offsets[0], indices + offsets[1], col) -
                              indices);
  }
  return table;
}

Completion complete(const Mask<double>& mask, Measurements<double> b, Index max_rank,
                    const Controls<double>& controls) {
  check_rank(mask, max_rank, "max_rank");
  TableFit found = complete(mask, b, {max_rank, true, false}, controls);
  const double scale = found.units.scale[0],
               unit = scale > 0 ? scale : 1;  // Equal values are fitted as zeros.
  found.rows = with_full_moments(std::move(found.rows));
  found.cols = with_full_moments(std::move(found.cols));
  rescale(found.rows, 0, unit, 1);
  rescale(found.cols, found.units.centre[0], unit, unit);
  found.cols.noise *= unit * unit;
  found.cols.prior.noise *= unit * unit;
  return std::move(static_cast<Completion&>(found));
}

Prediction TableFit::predict(Index row, Index col) const {
  if (row < 0 || row >= rows.moments.rows() || col < 0 || col >= cols.moments.rows()) {
    throw std::out_of_range("an index is outside the matrix");
  }
  const Prediction p =
      lrcore::predict(rows.side(), rows.diagonal, rows.moments.row(row), cols.moments.row(col));
  return {units.centre[col] + units.scale[col] * p.mean,
          std::pow(units.doubt[col], 2) * (p.variance + rows.noise[row] * cols.noise[col])};
}

Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols) {
  const SmallVector ones = SmallVector::Ones(mask.cols());
  return fold_in(mask, b, prior, cols, {0 * ones, ones, ones}, false);
}

Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols, const Units& units, bool screen) {
  return fold_in(mask, b, prior, cols, units, screen, {});
}

Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols, const Units& units, bool screen,
                const Measurements<double>& noise) {
  return fold_in(mask, b, prior, cols, units, screen, noise, std::nullopt);
}

Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols, const Units& units, bool screen,
                const Measurements<double>& noise, const std::optional<RowGuide>& guide) {
  const Index size = prior.mean.size(), n = mask.cols();
  require(cols.moments.rows() == n && cols.noise.size() == n && units.centre.size() == n &&
              units.scale.size() == n,
          "the new rows must have the model's columns");
  require(size > 0 && size + 1 == cols.side() && prior.covariance.rows() == size &&
              prior.covariance.cols() == size &&
              cols.moments.cols() >= Beliefs::width(size + 1, cols.diagonal),
          "the prior and the columns' beliefs differ in rank");
  check_sizes(mask, b);
  require(noise.empty() || noise.size() == b.size(),
          "there must be a noise for each value, or none");
  const CompressedRows at = positions_of(mask.pattern().by_row(), n);
  Measurements<double> calmed = b;  // A value that is known to be noisy may lie further out.
  for (std::size_t k = 0; k < noise.size(); ++k) {
    require(noise[k] > 0, "every noise must be positive");
    const double centre = units.centre[at.indices[k]];
    calmed[k] = centre + (b[k] - centre) / std::sqrt(std::max(noise[k], 1.0));
  }
  Columns columns(n);
  for (Index j = 0; j < n; ++j) {
    const double reach = tuning::kWildDeviations * tuning::kWildGap * units.scale[j];
    columns[j] = {false,
                  0,
                  units.centre[j],
                  units.scale[j],
                  1,
                  units.centre[j] - reach,
                  units.centre[j] + reach};
  }
  Cells cells{at, calmed.data(), mask.height()};
  if (screen) cells.roles = roles_of(cells, columns);

  LineList<double> rows{{Buffer<Index>(1, 0), {}}, {}, n, {}};
  for (Index i = 0; i < at.rows; ++i) {
    rows.add_line();
    for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
      const Index j = at.indices[k];
      if (units.scale[j] == 0 || cells.role(k) == kWild) continue;
      rows.add_cell(j,
                    screen ? columns[j].latent(b[k]) : (b[k] - units.centre[j]) / units.scale[j]);
      if (!noise.empty()) rows.weights.push_back(1 / noise[k]);
    }
  }
  const Index features = guide ? guide->axes.cols() + 1 : 0;
  require(!guide || (guide->axes.rows() == n && guide->centres.size() == features &&
                     guide->slopes.rows() == features && guide->slopes.cols() == size &&
                     guide->covariance.rows() == size && guide->covariance.cols() == size),
          "the guide does not suit the beliefs");
  return fold_in_rows(rows, prior, cols, guide);
}

}  // namespace lrcore
