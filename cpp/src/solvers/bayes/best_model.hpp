// `complete` with all its optional parts: it chooses a scale, and then whether to use the order.
#pragma once

#include "solvers/bayes/log_scale.hpp"
#include "solvers/bayes/series/in_order.hpp"

namespace lrcore {

struct ModelChoices {
  Index max_rank;
  bool stop_at_noise;
  std::optional<bool> shared_units;  // As the table was given.
  bool may_take_logs = true;
  std::optional<series::Hints> order = series::Hints();  // Without any, no use is made of it.
  bool may_be_series = true;
};

// The solution and the iterates are in the caller's units. The rest describes the logarithms, if
// there are any. The series' `whole` has gone into the solution.
struct BestModel : series::OrderedCompletion {
  std::unique_ptr<LogTable> logs;
};

BestModel best_model(const Table& table, const ModelChoices& choices, Controls<double> controls);

}  // namespace lrcore
