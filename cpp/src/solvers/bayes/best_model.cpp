#include "solvers/bayes/best_model.hpp"

#include "solvers/bayes/in_units.hpp"
#include "solvers/bayes/stages.hpp"

namespace lrcore {
namespace {

double relative_residual(const Cells& cells, const Matrix<double>& fit) {
  const CompressedRows& at = cells.positions;
  const Eigen::Map<const SmallVector> values(cells.values, cells.size_here());
  SmallVector errors = values;
  for (Index i = 0; i < at.rows; ++i) {
    for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) errors[k] -= fit(i, at.indices[k]);
  }
  return errors.stableNorm() / values.stableNorm();
}

// As the history has it: standardised, and of the modelled cells.
double standardised_residual(const Table& table, const Matrix<double>& fit) {
  const Units& units = table.units();
  double errors = 0, values = 0;
  table.for_each_modelled([&](Index, Index row, Index col, double value) {
    errors += std::pow((value - fit(row, col)) / units.scale[col], 2);
    values += std::pow((value - units.centre[col]) / units.scale[col], 2);
  });
  return std::sqrt(errors / values);
}

}  // namespace

BestModel best_model(const Table& plain, const ModelChoices& choices, Controls<double> controls) {
  const Index max_rank = choices.max_rank;
  std::unique_ptr<LogTable> logs;
  if (choices.may_take_logs)
    logs = LogTable::if_better(plain, choices.shared_units, max_rank, controls.seed);
  const Table& table = logs ? logs->table() : plain;
  const auto unlogged = [&](Matrix<double> whole) {
    if (logs) logs->exponentiate(whole);
    return whole;
  };

  const auto observer = controls.observer;
  if (observer) {
    controls.observer = [&](double residual, const auto& iterate) {
      return observer(residual, [&] {
        if (!logs) return in_units(iterate(), table.units());
        return svd_by_columns(unlogged(formed_in_units(iterate(), table.units())));
      });
    };
  }
  const series::Ordering ordering =
      choices.order ? series::find_ordering(table, *choices.order) : series::Ordering();
  series::OrderedCompletion found;
  if (ordering.timeline && choices.may_be_series) {
    found = complete_in_order(table, ordering, *choices.order, max_rank, choices.stop_at_noise,
                              controls);
  } else {
    found.completion =
        complete_table(table, ordering.chains, max_rank, choices.stop_at_noise, controls);
  }

  Solution<double>& solution = found.completion.solution;
  const auto take_up = [&](Matrix<double> whole) {
    whole = unlogged(std::move(whole));
    solution.residual = relative_residual(plain.cells(), whole);
    solution.x = truncate(svd_by_columns(std::move(whole)), max_rank + 2);
  };
  if (found.series) {  // It counts as one more iteration.
    solution.history.push_back(standardised_residual(table, found.series->whole));
    take_up(std::move(found.series->whole));
    solution.status = Status::stationary;
    if (observer && observer(solution.history.back(), [&] { return solution.x; }))
      solution.status = Status::stopped;
  } else if (logs) {
    take_up(formed_in_units(solution.x, table.units()));
  } else {
    solution.x = in_units(solution.x, table.units());
  }
  return {std::move(found), std::move(logs)};
}

}  // namespace lrcore
