#include "solvers/bayes/reading.hpp"

namespace lrcore {
namespace {

// Those of the numbers, with the caller's bounds.
Columns first_columns(const Layout& layout, const TableOptions& options) {
  Columns columns(layout.numbers());
  for (Index j = 0; j < layout.numbers(); ++j) {
    const auto [low, high] = options.bounds.empty() ? std::pair<double, double>(NAN, NAN)
                                                    : options.bounds[layout.origins()[j]];
    columns[j].low = std::fmax(low, -HUGE_VAL), columns[j].high = std::fmin(high, HUGE_VAL);
    columns[j].is_never_negative = std::isnan(low), columns[j].is_flag = std::isnan(high);
  }
  return columns;
}

Table table_of(const Cells& cells, const Layout& layout, Columns of_numbers,
               const TableOptions& options, bool is_a_trial = false) {
  of_numbers.resize(layout.origins().size());
  const bool has_limits = !is_a_trial || options.gaps_within.low.rows() == 1;
  return {layout.expanded(cells), std::move(of_numbers), options.shared_units,
          has_limits ? options.gaps_within : GapLimits()};
}

// That of a panel in which some series begin late or end early, if it is small enough for trials.
// Such a series shows neither its level nor its spread at those times.
std::optional<series::Timeline> timeline_with_open_ends(const Table& table,
                                                        const TableOptions& options) {
  if (!options.order || table.size() >= 2 * tuning::kTrialCells) return {};
  const series::Ordering found = series::find_ordering(table, *options.order, options.most_spots);
  return found.has_open_ends ? found.timeline : std::nullopt;
}

// A small table that is nearly square may as well be one matrix in one unit. Then the chance errors
// of its columns' own scales would blur the rows' offsets.
bool may_be_one_matrix(const Table& table) {
  const Eigen::ArrayXd& scales = table.summary().deviations;
  const Index rows = table.rows().modelled.all, cols = table.cols().modelled.all;
  return table.size() < 2 * tuning::kTrialCells && cols <= rows &&
         rows < tuning::kFewLinesEach * cols && tuning::kWellFilled * table.density() >= 1 &&
         scales.maxCoeff() < tuning::kOtherUnit * scales.minCoeff();
}

// Sketches of the first model, on enough rows. A tall table stays tall, and so keeps its units.
class Trials {
 public:
  Trials(const Cells& all, const Reading& plain, const TableOptions& options, std::uint64_t seed,
         Plan& plan, const std::optional<series::Timeline>& timeline, bool hides_units)
      : options_(options), seed_(seed), plan_(plan), cells_(all), hides_units_(hides_units) {
    const Index width = plain.layout.with_indicators(true).origins().size();
    const Index run =
        std::min(plain.table.size() / tuning::kTrialCells, all.height.all / (2 * width));
    if (run > 1 && !timeline) cells_ = rows_of(all, one_in(run, all.height, Random(seed)));
    if (total(all.height, 1.0 * plain.layout.expanded(cells_).size_here()) == 0) return;
    const Table coded(cells_, Columns(all.positions.cols), options.shared_units);
    cells_.held = cells_like_the_gaps(coded, timeline, seed);
    judge_.emplace(table_of(cells_, plain.layout, plain.table.columns(), options, true));
    if (!judge_->has_held_out()) return;
    best_ = errors_of(*judge_);
  }

  // The change must gain so many standard errors. One that costs the fit nothing needs none.
  bool favour(const char* name, const Layout& layout, const Columns& columns,
              const TableOptions& options, double needed) {
    if (!best_) return plan_.skip(name, "there are too few values to judge it by"), false;
    if (std::exchange(is_first_, false))
      plan_.trials.push_back({"plain numbers", best_->score(), true});
    const Errors errors = errors_of(table_of(cells_, layout, columns, options, true));
    const Gain gain = errors.gain_over(*best_);
    const bool wins = needed > 0 ? gain.is_plain() : gain.share > needed * gain.error;
    plan_.trials.push_back({name, errors.score(), wins});
    if (wins) best_ = errors;
    return wins;
  }

 private:
  // In the caller's units, over the plain deviations.
  Errors errors_of(Table table) const {
    if (hides_units_) table.hide_the_held_from_the_units();
    Driver<double> driver = Driver<double>({tuning::kRoughTolerance, 1, seed_, {}}).aside();
    const series::Ordering none;
    Plan unrecorded;
    const Index numbers = judge_->columns().size();
    Task task{table, none, numbers, rank_limit(options_), true, driver, unrecorded};
    const auto is_open = [&](const ModelKind& kind) { return !kind.obstacle(task); };
    const auto candidate =
        std::find_if(model_kinds().begin(), model_kinds().end(), is_open)->enter(task, nullptr);
    candidate->learn(Effort::sketch);
    const auto model = candidate->model(Scope::all);
    return {*judge_, numbers, [&](const HeldOutCell& cell) {
              const double value =
                  table.columns()[cell.col].value(model->mean(cell.row, cell.col), Hold::bounds);
              const Column& plain = judge_->columns()[cell.col];
              return plain.latent(value) - cell.latent;
            }};
  }

  const TableOptions& options_;
  const std::uint64_t seed_;
  Plan& plan_;
  Cells cells_;
  std::optional<Table> judge_;
  std::optional<Errors> best_;
  const bool hides_units_;  // A column's own unit would otherwise have seen its held-out cells.
  bool is_first_ = true;
};

// The exponential of a matrix has full rank.
const char* obstacle_to_logarithms(const Table& table, const TableOptions& options) {
  const Index rows = table.rows().all.all, cols = table.cols().all.all;
  if (options.max_rank && *options.max_rank + 2 < std::min(rows, cols))
    return "max_rank does not allow a fit of full rank";
  const bool can_be_formed = 1.0 * rows * cols <= 1.0 * tuning::kSparsestGrid * table.size();
  if (options.need == TableOptions::beliefs ||
      (options.need == TableOptions::factors && !can_be_formed))
    return "the factors are needed, and would be those of a dense matrix";
  return nullptr;
}

}  // namespace

Reading read_columns(const Cells& cells, TableOptions options, std::uint64_t seed, Plan& plan) {
  Layout layout(cells, options.categories);
  const bool has_categories = !layout.categories().empty();
  if (has_categories && layout.expanded(cells).size_here() == 0)
    layout = layout.with_indicators(true);
  Reading plain{layout, table_of(cells, layout, first_columns(layout, options), options)};
  if (layout.has_indicators()) return plain;

  Columns columns = plain.table.columns();
  const char* obstacle = obstacle_to_logarithms(plain.table, options);
  bool has_logs = false, shares_units = false;
  if (const FittedTable* start = options.start) {
    for (Index j = 0; j < layout.numbers() && !obstacle; ++j) {
      const Index from = options.start_cols[layout.origins()[j]];
      const Index earlier = start->layout.latent(from < 0 ? start->cols : from);
      has_logs |= columns[j].is_logged = earlier >= 0 && start->columns[earlier].is_logged;
    }
    layout = layout.with_indicators(start->layout.has_indicators());
  } else {
    Columns logged = with_logarithms(plain.table.summary(), columns);
    if (logged.empty()) obstacle = "no column is both skewed and never negative";
    if (obstacle) plan.skip("log scale", obstacle);
    const auto timeline =
        has_categories ? std::nullopt : timeline_with_open_ends(plain.table, options);
    const bool may_share = !options.shared_units && !has_categories &&
                           (timeline ? timeline->along_rows : may_be_one_matrix(plain.table));
    if (obstacle && !has_categories && !may_share) return plain;
    Trials trials(cells, plain, options, seed, plan, timeline, timeline || may_share);
    if (may_share) {
      TableOptions shared = options;
      shared.shared_units = true;
      // A few long gaps say little, so with them it has the benefit of the doubt.
      const double needed = timeline ? -tuning::kPlainErrors : 0;
      shares_units = trials.favour("shared units", layout, columns, shared, needed);
      if (shares_units) options.shared_units = true;
    }
    has_logs = !obstacle && trials.favour("log scale", layout, logged, options, 1);
    if (has_logs) columns = std::move(logged);
    if (has_categories)
      layout = layout.with_indicators(
          trials.favour("indicators", layout.with_indicators(true), columns, options, 0));
  }
  if (!has_logs && !shares_units && !layout.has_indicators()) return plain;
  return {layout, table_of(cells, layout, std::move(columns), options)};
}

}  // namespace lrcore
