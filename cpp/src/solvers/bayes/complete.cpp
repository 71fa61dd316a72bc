// The public forms of `complete`, which differ in the units of what they return.
#include "lrcore/complete.hpp"

#include "operators/coverage.hpp"
#include "solvers/bayes/best_model.hpp"
#include "solvers/bayes/mask_prior.hpp"
#include "solvers/bayes/posterior.hpp"
#include "solvers/bayes/stages.hpp"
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

Table table_of(const Mask<double>& mask, const Measurements<double>& values,
               std::optional<bool> shared, const double* weights = nullptr) {
  check_sizes(mask, values, Shards::allowed);
  return {{positions_of(mask.pattern().by_row(), mask.cols()),
           values.data(),
           mask.height(),
           {},
           weights},
          shared};
}

// The public beliefs have no place for a log scale or a series.
Completion complete_in_units(const Table& table, Index max_rank, bool stop_at_noise,
                             const Controls<double>& controls) {
  return best_model(table, {max_rank, stop_at_noise, {}, false, series::Hints(), false}, controls)
      .completion;
}

}  // namespace

TableFit complete(const Mask<double>& mask, const Measurements<double>& values,
                  const CompleteOptions& options, const Controls<double>& controls) {
  const Measurements<double>& weights = options.weights;
  require(weights.empty() || weights.size() == values.size(),
          "there must be a weight for each value, or none");
  const Table table =
      table_of(mask, values, options.shared_units, weights.empty() ? nullptr : weights.data());
  TableFit fit{complete_in_units(table, options.max_rank.value_or(mask.cols()),
                                 options.stop_at_noise, controls),
               table.units(),
               {}};
  std::sort(fit.scores.begin(), fit.scores.end());
  if (fit.weighting) std::sort(fit.weighting->scores.begin(), fit.weighting->scores.end());
  for (Index k = 0; k < table.cells().size_here(); ++k) {
    if (table.cells().is_set_aside(k)) fit.set_aside.push_back(k);
  }
  return fit;
}

Completion complete(const Mask<double>& mask, Measurements<double> b, Index max_rank,
                    const Controls<double>& controls) {
  check_rank(mask, max_rank, "max_rank");
  const Table table = table_of(mask, b, true);
  Completion found = complete_in_units(table, max_rank, false, controls);
  const double scale = table.units().scale[0],
               unit = scale > 0 ? scale : 1;  // Equal values are fitted as zeros.
  found.rows = with_full_moments(std::move(found.rows));
  found.cols = with_full_moments(std::move(found.cols));
  rescale(found.rows, 0, unit, 1);
  rescale(found.cols, table.units().centre[0], unit, unit);
  found.cols.noise *= unit * unit;
  found.cols.prior.noise *= unit * unit;
  return found;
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
  Cells cells{at, calmed.data(), mask.height(), {}};
  if (screen) set_aside_gross_errors(cells, units.centre, tuning::kGrossGap * units.scale);

  LineList<double> rows{{Buffer<Index>(at.rows + 1, 0), {}}, {}, n, SmallVector(at.rows)};
  for (Index i = 0; i < at.rows; ++i) {
    for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
      const Index j = at.indices[k];
      if (units.scale[j] == 0 || cells.is_set_aside(k)) continue;
      rows.lines.indices.push_back(at.indices[k]);
      if (!noise.empty()) rows.weights.push_back(1 / noise[k]);
      rows.values.push_back(std::clamp((b[k] - units.centre[j]) / units.scale[j],
                                       -tuning::kLargestStandardised,
                                       tuning::kLargestStandardised));
    }
    rows.lines.offsets[i + 1] = rows.values.size();
    rows.counts[i] = rows.count_here(i);
  }
  if (!guide) return fold_in_standardised(rows, prior, cols, {});

  const Index features = guide->axes.cols() + 1;
  require(guide->axes.rows() == n && guide->centres.size() == features &&
              guide->slopes.rows() == features && guide->slopes.cols() == size &&
              guide->covariance.rows() == size && guide->covariance.cols() == size,
          "the guide does not suit the beliefs");
  LinePrior narrower = prior;
  narrower.covariance = guide->covariance;
  return fold_in_standardised(rows, narrower, cols, shifts_of(rows.lines, *guide));
}

}  // namespace lrcore
