#include "solvers/bayes/selection.hpp"

#include <numeric>

#include "linalg/quantile.hpp"
#include "solvers/bayes/reading.hpp"

namespace lrcore {
namespace {

class Contest {
 public:
  Contest(const Cells& cells, const TableOptions& options, Controls<double> controls,
          const TableObserver& observer)
      : cells_(cells),
        options_(options),
        driver_(observed(std::move(controls), observer)),
        reading_(read_columns(cells, options, driver_.controls().seed, plan_)),
        table_(reading_.table),
        columns_(table_.columns()),
        pieces_(table_),
        wanted_(wanted_model()),
        ordering_(find_ordering()),
        task_{table_,  ordering_, judged_columns(), rank_limit(options), options.stop_at_noise,
              driver_, plan_} {}

  TableSolution run() {
    task_.is_asked = wanted_ != "auto";
    const char* refusal = task_.is_asked ? model_kind(wanted_).obstacle(task_) : nullptr;
    if (refusal) {
      task_.is_asked = false;
      plan_.unmet.push_back("the model is not '" + wanted_ + "', since " + refusal);
    }
    if (options_.start && !refusal) {
      resume();
    } else {
      hold_out();
      if (ordering_.has_open_ends) table_.hide_the_held_from_the_units();
      columns_ = table_.columns();
      choose(refusal);
      if (task_.goes_on()) current_->learn(Effort::whole);
      calibrate();
    }
    current_->finish();
    TableSolution found = solution(std::exchange(current_, nullptr)->model(Scope::all), true);
    // The residual counts the wild cells, which no fit should come near.
    const double judged =
        total(cells_.height, 1.0 * found.wild_cells.size()) > 0 ? 0 : found.residual;
    const Solution<double> account =
        driver_.finish({LowRank<double>::zero(1, 1), task_.status, judged}, 1, Zero::is_an_answer);
    found.status = account.status, found.history = account.history;
    return found;
  }

 private:
  Controls<double> observed(Controls<double> controls, const TableObserver& observer) {
    controls.observer = nullptr;
    if (!observer) return controls;
    controls.observer = [this, &observer](double residual, const auto&) {
      return observer(residual, [&] { return solution(current_->model(Scope::all), false); });
    };
    return controls;
  }

  // Only the Gaussian learns from the limits of gaps.
  std::string wanted_model() const {
    if (options_.start) return options_.start->model->name();
    return options_.model == "auto" && !options_.gaps_within.are_none() ? "gaussian"
                                                                        : options_.model;
  }

  Index judged_columns() const {
    const Index numbers = reading_.layout.numbers();
    return table_.cols().places[0] < numbers ? numbers : table_.columns().size();
  }

  series::Ordering find_ordering() {
    if (!options_.order) return {};
    series::Hints hints = *options_.order;
    hints.is_wanted = wanted_ == "series";
    series::Ordering found = series::find_ordering(table_, hints, options_.most_spots);
    if (found.timeline && wanted_ != "auto" && !hints.is_wanted)
      found.timeline.reset(), found.obstacle = "another model was asked for";
    if (found.obstacle && hints.period > 0 && !hints.is_wanted)
      plan_.unmet.push_back(std::string("period is not used, since ") + found.obstacle);
    return found;
  }

  // A category's indicators are held out together.
  void hold_out() {
    const std::uint64_t seed = driver_.controls().seed;
    if (!reading_.layout.has_indicators())
      return table_.hold_out(cells_like_the_gaps(table_, ordering_.timeline, seed));
    Cells cells = cells_;
    cells.held = cells_like_the_gaps(
        {cells_, Columns(cells_.positions.cols), options_.shared_units}, ordering_.timeline, seed);
    table_.hold_out(reading_.layout.expanded(cells).held);
  }

  // A costlier model must beat the best so far.
  void choose(const char* refusal) {
    const auto obstacle = [&](const ModelKind& kind) {
      if (wanted_ == kind.name) return refusal;
      return task_.is_asked ? "another model was asked for" : kind.obstacle(task_);
    };
    std::shared_ptr<Candidate> best;
    Errors least;
    const std::vector<ModelKind>& kinds = model_kinds();
    for (auto kind = kinds.begin(); kind != kinds.end() && task_.goes_on(); ++kind) {
      if (const char* why = obstacle(*kind)) {
        plan_.skip(kind->name, why);
        continue;
      }
      current_ = kind->enter(task_, best);
      if (!best && std::all_of(kind + 1, kinds.end(), obstacle)) {
        best = current_;
        continue;
      }
      current_->learn(Effort::sketch);

      Errors errors = Errors::of(*current_->model(Scope::held_out), table_, task_.numbers);
      plan_.trials.push_back({kind->name, errors.score()});
      if (best && task_.status != Status::stopped && !current_->earns(errors.gain_over(least)))
        continue;
      best = current_, least = std::move(errors), task_.least_error = least.score();
    }
    current_ = best;
  }

  void calibrate() {
    const std::unique_ptr<Model> model = current_->model(Scope::held_out);
    const Index numbers = reading_.layout.numbers();
    scores_ = lrcore::calibrate(*model, table_, numbers, false);
    if (table_.is_weighted()) weighted_scores_ = lrcore::calibrate(*model, table_, numbers, true);

    // A series may grow past all that it has been.
    if (!ordering_.timeline) temper(table_.summary(), errors_by_column(*model, table_), columns_);

    const auto is_own = [&](const Plan::Trial& trial) { return trial.name == model->name(); };
    auto& trials = plan_.trials;
    trials.erase(std::remove_if(trials.begin(), trials.end(), is_own), trials.end());
    trials.push_back({model->name(), Errors::of(*model, table_, task_.numbers).score(), true});
  }

  // Nothing is held out, so the intervals keep their calibration too.
  void resume() {
    const FittedTable& start = *options_.start;
    const Layout &now = reading_.layout, &before = start.layout;
    std::vector<Index> cols;
    for (Index j = 0; j < now.numbers(); ++j) {
      const Index from = options_.start_cols[now.origins()[j]];
      cols.push_back(from < 0 ? -1 : std::max<Index>(before.latent(from), -1));
      if (cols[j] >= 0 && columns_[j].is_logged) {
        columns_[j].record = table_.summary().highs[j];
        columns_[j].belief = start.columns[cols[j]].belief;
      }
    }
    for (const Category& category : now.categories()) {
      const Index from = options_.start_cols[category.place];
      const auto& origins = before.origins();
      const Index first = std::find(origins.begin(), origins.end(), from) - origins.begin();
      for (std::size_t k = 0; now.has_indicators() && k < category.indicated.size(); ++k) {
        cols.push_back(-1);
        if (first == Index(origins.size()) || before.latent(from) >= 0) continue;
        const std::vector<Index>& levels = before.categories()[-1 - before.latent(from)].indicated;
        const auto same = std::find(levels.begin(), levels.end(), category.indicated[k]);
        if (same != levels.end()) cols.back() = first + (same - levels.begin());
      }
    }
    scores_ = start.scores;
    weighted_scores_ = start.weighted_scores.empty() ? scores_ : start.weighted_scores;
    current_ = model_kind(wanted_).enter(task_, nullptr);
    current_->resume({*start.model, options_.start_rows, std::move(cols)});
  }

  FittedTable fitted(std::shared_ptr<Model> model, Plan& plan) const {
    const Index rows = cells_.positions.rows, cols = cells_.positions.cols;
    const Index most_terms = options_.max_rank ? *options_.max_rank + 2 : cols;
    FittedTable fit{rows,  cols,    most_terms, reading_.layout, columns_,
                    model, pieces_, true,       scores_};
    find_ranges(table_.summary(), fit.columns);
    fit.columns.push_back(unseen_column(fit.columns));
    fit.scores.resize(model->kinds_of_gap());
    fit.gaps_within = options_.gaps_within;
    if (!fit.gaps_within.are_none() &&
        (model->is_linear() || std::string(model->name()) != "gaussian")) {
      plan.unmet.push_back(
          "gaps_within only clips the fills, since learning from it takes the model "
          "'gaussian' at full rank");
    }

    // In time, a series has its own past to go by.
    if (ordering_.timeline || options_.need == TableOptions::beliefs) fit.pieces.count = 1;
    const bool is_capped = most_terms < std::min(cells_.height.all, cols);
    if (is_capped && fit.pieces.count > 1 && fit.linear_terms() > most_terms) {
      fit.pieces.count = 1;
      plan.unmet.push_back(
          "the mask is in pieces, which max_rank leaves no room to keep apart, so "
          "a row's fills in another piece are arbitrary");
    }
    if (is_capped && !options_.bounds.empty()) {
      const double clipped = model->is_linear() ? fit.bent_columns(Hold::bounds).size() -
                                                      fit.bent_columns(Hold::nothing).size()
                                                : 1;
      fit.is_bounded = total(cells_.height, clipped) == 0;
    }
    if (!fit.is_bounded) {
      plan.unmet.push_back(
          "bounds holds for fill, transform and interval, but not for predict, "
          "top_k, to_array or the factors, since max_rank does not allow a fit of "
          "full rank; clip those yourself");
    }

    if (!table_.is_weighted()) return fit;
    const auto& [precise, usual, least, most] = table_.precisions();
    const double floor = model->floor;
    std::vector<double> all(precise.begin(), precise.end());
    fit.references =
        (SmallVector(all.size() + 1) << precise, median_of(all)).finished() / (floor + usual);
    fit.floor_share = floor / (floor + usual);
    (fit.weighted_scores = weighted_scores_).resize(model->kinds_of_gap());
    plan.has_idle_weights =
        most > 2 * least && std::log((floor + most) / (floor + least)) < tuning::kIdle;
    return fit;
  }

  TableSolution solution(std::shared_ptr<Model> model, bool is_final) const {
    Plan plan = plan_;
    FittedTable fit = fitted(model, plan);
    fit.classify(cells_, !is_final);
    if (std::string(model->name()) == "series") {
      const bool along_rows = ordering_.timeline->along_rows;
      (along_rows ? plan.orders_rows : plan.orders_cols) = true;
      plan.series_axis = !along_rows;
    }
    if (std::string(model->name()) == "factors")
      plan.orders_rows = ordering_.chains.rows, plan.orders_cols = ordering_.chains.cols;
    const double residual = relative_residual(fit);
    TableSolution found{std::move(fit),
                        std::move(plan),
                        Status::running,
                        residual,
                        {},
                        {},
                        {},
                        table_.wild_rows().second,
                        {}};

    const Index needed = std::max<Index>(model->components(), 1);
    const Layout& layout = reading_.layout;
    for (Index i = 0; i < found.fit.rows; ++i) {
      if (pieces_.row_support[i] < needed) found.undetermined_rows.push_back(i);
    }
    const Cells& cells = table_.cells();
    for (Index j = 0; j < layout.numbers(); ++j) {  // A constant column is determined.
      if (pieces_.col_support[j] < needed && !table_.is_constant(j))
        found.undetermined_cols.push_back(layout.origins()[j]);
    }
    if (cells.roles.empty()) return found;
    cells.for_each([&](Index k, Index i, Index j) {
      if (cells.role(k) != kWild || j >= layout.numbers()) return;
      const Index col = layout.origins()[j];
      found.wild_cells.push_back({i, col, cells.values[k] - found.fit.entry(i, col, Hold::bounds)});
    });
    return found;
  }

  double relative_residual(const FittedTable& fit) const {
    const Cells& cells = table_.cells();
    double top = std::numeric_limits<double>::min(), heaviest = 0;
    for (const Column& column : fit.columns)
      top = std::max({top, std::abs(column.value(1, Hold::nothing)),
                      std::abs(column.value(-1, Hold::nothing))});
    if (cells.weights)
      cells.for_each(
          [&](Index k, Index, Index) { heaviest = std::max(heaviest, cells.weights[k]); });
    heaviest = largest(cells.height, heaviest);
    const Hold hold = fit.is_bounded ? Hold::bounds : Hold::nothing;
    const bool by_rows =
        tuning::kWellFilled * table_.size() >= 1.0 * cells.height.all * cells.positions.cols &&
        fit.pieces.count == 1;
    const RowMap row_map(fit.columns, hold);
    const auto add = [&, unit = 1 / top](Index first, Index count, Eigen::Vector2d& sum) {
      Matrix<double> means(by_rows ? count : 0, cells.positions.cols);
      std::vector<Index> rows(means.rows());
      std::iota(rows.begin(), rows.end(), first);
      if (by_rows) fit.model->means(rows.data(), View<double>(means)), row_map.apply(means);
      double errors = 0, values = 0;
      for (Index i = first; i < first + count; ++i) {
        const double* const own = by_rows ? &means(i - first, 0) : nullptr;
        cells.in_row(i, [&](Index k, Index j) {
          const double y = cells.values[k],
                       x = own ? own[j] : fit.columns[j].value(fit.mean(i, j), hold);
          const double weight = cells.weights ? cells.weights[k] / heaviest : 1,
                       error = std::min(std::abs(y - x) * unit, 1e100),
                       value = std::min(std::abs(y) * unit, 1e100);
          errors += weight * error * error, values += weight * value * value;
        });
      }
      sum += Eigen::Vector2d(errors, values);
    };
    const Eigen::Vector2d sums =
        total(cells.height,
              cells.row_blocks(fit.model->components() + 8).sum(Eigen::Vector2d(0, 0), add));
    return sums[1] > 0 ? std::sqrt(sums[0] / sums[1]) : 0;
  }

  const Cells& cells_;
  const TableOptions& options_;
  Driver<double> driver_;
  Plan plan_;
  Reading reading_;
  Table& table_;
  Columns columns_;  // The table's, with what the fit has shown of them.
  const Pieces pieces_;
  const std::string wanted_;
  const series::Ordering ordering_;
  Task task_;
  std::shared_ptr<Candidate> current_;
  Scores scores_, weighted_scores_;
};

}  // namespace

TableSolution fit_table(const Cells& cells, const TableOptions& options,
                        const Controls<double>& controls, const TableObserver& observer) {
  require_option(rank_limit(options) >= 1, "max_rank", rank_limit(options), "at least 1");
  if (options.model != "auto") model_kind(options.model);
  return Contest(cells, options, controls, observer).run();
}

}  // namespace lrcore
