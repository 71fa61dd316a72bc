// The stages of a fit: first without some observations, which then calibrate the intervals.
#include "lrcore/complete.hpp"

#include "linalg/small.hpp"
#include "operators/line_posteriors.hpp"
#include "solvers/bayes/variational_bayes.hpp"
#include "solvers/rank/holding_out.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

Outcome<double> fit(const Operator<double>& A, const Measurements<double>& b, Model& model,
                    Driver<double>& driver, Random& random) {
  const Problem<double> problem(A, b);
  const double tolerance = driver.controls().tolerance;
  VariationalBayes method(problem, model, tolerance, random);
  Outcome<double> outcome = driver.run(method, tolerance > 0 ? tuning::kExactTable : 0,
                                       {std::numeric_limits<Index>::max()});
  return outcome.status == Status::tolerance ? method.pruned_exact_fit() : outcome;
}

std::vector<double> scores_on(const Subset<double>& held_out, const Model& model) {
  const LineData data = by_rows(*held_out.A, held_out.b);
  std::vector<double> scores(data.values.size());
  Blocks(data.lines.lines(), model.rows.moments.cols()).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      for (Index k = data.lines.offsets[i]; k < data.lines.offsets[i + 1]; ++k) {
        const Index j = data.lines.indices[k];
        const Prediction p =
            predict(model.rows.side(), model.rows.moments.row(i), model.cols.moments.row(j));
        scores[k] = std::abs(data.values[k] - p.mean) /
                    std::sqrt(p.variance + model.rows.noise[i] * model.cols.noise[j]);
      }
    }
  });
  return scores;
}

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

// The matrix centre + scale x, with a centre and a scale per column.
LowRank<double> in_units(const LowRank<double>& x, const Units& units) {
  FactorPair<double> sum = FactorPair<double>::zeros(x.U.height(), x.cols(), x.rank() + 1);
  sum.left.eigen() << x.U.eigen(), SmallVector::Ones(x.U.rows());
  sum.right.eigen() << units.scale.asDiagonal() * x.V.eigen() * x.s.asDiagonal(), units.centre;
  const int exponent = exponent_of(largest_magnitude(sum.right));
  scale_by_power_of_two(sum.right, -exponent);
  LowRank<double> y = svd_of_product(sum);
  y.s = times_power_of_two(y.s, exponent);
  return y;
}

Completion complete_standardised(const Mask<double>& given, Measurements<double> b, Index max_rank,
                                 const Controls<double>& controls) {
  check_sizes(given, b);
  check_rank(given, max_rank, "max_rank");
  const Operator<double>& mask = arranged(given, b);
  const LinePrior vague{SmallVector::Zero(1),
                        Matrix<double>::Constant(1, 1, tuning::kFirstOffsetVariance)};
  Model model{beliefs_from(vague, mask.rows()), beliefs_from(vague, mask.cols()), max_rank};
  Driver<double> driver(controls);
  Random random(controls.seed);

  std::vector<double> scores;
  std::optional<Outcome<double>> outcome;
  if (mask.size() >= tuning::kFewestToSplit) {
    const Split<double> split(
        mask, b, std::max<Index>(tuning::kHeldOutGroup, mask.size() / tuning::kEnoughScores),
        random);
    outcome = fit(*split.kept.A, split.kept.b, model, driver, random);
    scores = scores_on(split.held_out, model);
    model.rank_is_settled |= outcome->status == Status::stationary;
  }
  if (!outcome || !ends_the_solve(outcome->status)) outcome = fit(mask, b, model, driver, random);
  return {driver.finish(std::move(*outcome), 1), std::move(model.rows), std::move(model.cols),
          std::move(scores)};
}

// With the solution, the residuals and the iterates in the units of the values.
Completion complete_in_units(const Table& table, const Mask<double>& mask,
                             const Measurements<double>& values, Index max_rank,
                             Controls<double> controls) {
  if (controls.observer) {
    controls.observer = [&table, given = controls.observer](double residual, const auto& iterate) {
      return given(residual, [&] { return in_units(iterate(), table.units); });
    };
  }
  Completion found = complete_standardised(table.mask, table.values, max_rank, controls);
  found.solution.x = in_units(found.solution.x, table.units);
  Measurements<double> b = values;
  const Problem<double> problem = pose(mask, b, 1);
  LowRank<double> x = found.solution.x;
  x.s = times_power_of_two(x.s, -problem.exponent);
  found.solution.residual = problem.relative(problem.squared_residual(x));
  return found;
}

}  // namespace

Completion complete(Table table, Index max_rank, const Controls<double>& controls) {
  return complete_standardised(table.mask, std::move(table.values), max_rank, controls);
}

TableFit complete(const Mask<double>& mask, const Measurements<double>& values,
                  const CompleteOptions& options, const Controls<double>& controls) {
  const Table table(mask, values, options.shared_units);
  const Index max_rank =
      options.max_rank.value_or(std::min({tuning::kMostComponents, mask.rows(), mask.cols()}));
  Completion found = complete_in_units(table, mask, values, max_rank, controls);
  std::sort(found.scores.begin(), found.scores.end());
  return {std::move(found), table.units};
}

Completion complete(const Mask<double>& mask, Measurements<double> b, Index max_rank,
                    const Controls<double>& controls) {
  const Table table(mask, b, true);
  const double centre = table.units.centre[0], scale = table.units.scale[0];
  if (std::abs(centre) <= scale && std::abs(std::log(scale)) <= std::log(tuning::kNearlyStandard)) {
    return complete_standardised(mask, std::move(b), max_rank, controls);
  }
  Completion found = complete_in_units(table, mask, b, max_rank, controls);
  const double unit = scale > 0 ? scale : 1;  // Equal values are fitted as zeros.
  rescale(found.rows, 0, unit, 1);
  rescale(found.cols, centre, unit, unit);
  found.cols.noise *= unit * unit;
  found.cols.prior.noise *= unit * unit;
  return found;
}

Prediction TableFit::predict(Index row, Index col) const {
  if (row < 0 || row >= rows.moments.rows() || col < 0 || col >= cols.moments.rows()) {
    throw std::out_of_range("an index is outside the matrix");
  }
  const Prediction p = lrcore::predict(rows.side(), rows.moments.row(row), cols.moments.row(col));
  return {units.centre[col] + units.scale[col] * p.mean,
          std::pow(units.doubt[col], 2) * (p.variance + rows.noise[row] * cols.noise[col])};
}

Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols) {
  const Index size = prior.mean.size();
  require(cols.moments.rows() == mask.cols() && cols.noise.size() == mask.cols(),
          "the new rows must have the model's columns");
  require(size > 0 && size + 1 == cols.side() && prior.covariance.rows() == size &&
              prior.covariance.cols() == size &&
              cols.moments.cols() >= std::max<Index>(packed_size(size + 1), 8),
          "the prior and the columns' beliefs differ in rank");
  check_sizes(mask, b);
  const LineData data{mask.pattern().by_row(), b};
  Beliefs rows = beliefs_from(prior, mask.rows());
  for (int round = 0; round < tuning::kFoldInRounds; ++round)
    update_noise(data, update_posteriors(data, cols, 0, rows), rows);
  return rows;
}

}  // namespace lrcore
