// `complete`: the one procedure that Python, C, C++ and a cluster's workers all call.
//
// It reads the columns, holds out cells that lie as the gaps do, and lets the models compete on
// them, the simplest first. The same cells calibrate the winner's intervals, and then join the
// rest.
#pragma once

#include "solvers/bayes/candidate.hpp"
#include "solvers/bayes/fitted.hpp"

namespace lrcore {

struct TableOptions {
  std::string model = "auto";
  std::optional<Index> max_rank = {};
  std::optional<bool> shared_units = {};
  bool stop_at_noise = true;
  std::optional<series::Hints> order = series::Hints();  // Without any, no use is made of it.
  std::vector<std::pair<double, double>> bounds = {};    // None, or for each column. NaN is none.
  std::vector<Category> categories = {};
  GapLimits gaps_within = {};

  // What memory allows.
  Index most_components = std::numeric_limits<std::int32_t>::max();
  double most_spots = HUGE_VAL;
  // What the caller will make of the fit: any answers, an SVD, or the factor model's own beliefs.
  enum Need { answers, factors, beliefs } need = answers;

  // An earlier fit whose plan is kept, and each row's and column's place in it, or -1.
  const FittedTable* start = nullptr;
  std::vector<Index> start_rows = {}, start_cols = {};
};

inline Index rank_limit(const TableOptions& options) {
  return std::min(options.max_rank.value_or(options.most_components), options.most_components);
}

struct TableSolution {
  FittedTable fit;
  Plan plan;
  Status status;
  double residual;  // Relative, in the caller's units and weights, and with the wild cells.
  std::vector<double> history;
  std::vector<Index> undetermined_rows, undetermined_cols, wild_rows;
  struct WildCell {
    Index row, col;
    double excess;  // Over the fit.
  };
  std::vector<WildCell> wild_cells;
};

// Called after each sweep, with a function that gives the fit so far. Returning true stops it.
using TableObserver = std::function<bool(double residual, const std::function<TableSolution()>&)>;

// The controls' own observer is not used.
TableSolution fit_table(const Cells& cells, const TableOptions& options,
                        const Controls<double>& controls, const TableObserver& observer = {});

}  // namespace lrcore
