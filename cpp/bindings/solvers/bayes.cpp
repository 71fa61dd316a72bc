// `complete`. A fitted table stays in the core, and crosses only as its named arrays.
#include "bindings.hpp"
#include "handles.hpp"
#include "shard.hpp"
#include "solvers/bayes/factors/tuning.hpp"
#include "solvers/bayes/selection.hpp"
#include "solvers/bayes/series/new_rows.hpp"

namespace lrcore::bindings {
namespace {

template <class T>
py::array array_of(Matrix<T> matrix) {
  auto kept = std::make_unique<Matrix<T>>(std::move(matrix));
  const py::capsule owner(kept.get(), [](void* held) { delete static_cast<Matrix<T>*>(held); });
  const Matrix<T>& moved = *kept.release();
  return Array<T>({moved.rows(), moved.cols()}, moved.data(), owner);
}

Parts parts_of(const py::dict& arrays) {
  Parts parts;
  for (const auto& [name, item] : arrays) {
    const auto array = item.cast<py::array>();
    Part& part = parts[name.cast<std::string>()];
    if (array.dtype().equal(py::dtype::of<std::uint8_t>())) {
      part = Matrix<std::uint8_t>(view_of(Array<std::uint8_t>(array)).eigen());
    } else {
      by_real_dtype(array.dtype(), [&](auto scalar) {
        part = Matrix<decltype(scalar)>(view_of(Array<decltype(scalar)>(array)).eigen());
      });
    }
  }
  return parts;
}

// It reads the arrays where they lie. The columns have been checked, and are in order.
struct CellArrays {
  explicit CellArrays(const py::handle& given, const Shard* shard = nullptr)
      : offsets(given.attr("offsets")),
        indices(given.attr("indices")),
        values(given.attr("values")) {
    const auto width = given.attr("width").cast<Index>();
    CompressedRows at{offsets.size() - 1, width, offsets.data(), nullptr};
    if (values.ndim() == 2) {
      require(values.shape(0) == at.rows && values.shape(1) == width, "the shapes disagree");
    } else {
      at = positions_of(offsets, indices, values, width);
    }
    cells = {at, values.data(), Shard::height(shard, at.rows)};
    if (given.attr("weights").is_none()) return;
    cells.weights = (weights = Array<double>(given.attr("weights"))).data();
    require(weights.size() == values.size(), "values and weights disagree in length");
  }

  Array<Index> offsets;
  Array<std::int32_t> indices;
  Array<double> values, weights;
  Cells cells;
};

template <class T>
void read_field(const py::handle& given, const char* name, T& field) {
  field = given.attr(name).cast<T>();
}

series::Hints hints_of(const py::handle& given, const CompressedRows& at) {
  series::Hints hints;
  read_field(given, "calendar", hints.calendar);
  read_field(given, "period", hints.period);
  read_field(given, "is_known", hints.is_known);
  if (given.attr("steps").is_none()) return hints;
  series::Timeline& timeline = hints.timeline.emplace();
  read_field(given, "along_rows", timeline.along_rows);
  read_field(given, "steps", timeline.steps);
  read_field(given, "clock_steps", timeline.clock);
  require(Index(timeline.steps.size()) == (timeline.along_rows ? at.rows : at.cols),
          "there must be a step for each moment");
  return hints;
}

TableOptions options_of(const py::handle& given, const CompressedRows& at) {
  TableOptions options;
  read_field(given, "model", options.model);
  read_field(given, "max_rank", options.max_rank);
  read_field(given, "shared_units", options.shared_units);
  read_field(given, "stop_at_noise", options.stop_at_noise);
  read_field(given, "bounds", options.bounds);
  read_field(given, "most_components", options.most_components);
  read_field(given, "most_spots", options.most_spots);
  options.order.reset();
  if (!given.attr("order").is_none()) options.order = hints_of(given.attr("order"), at);
  for (auto& [place, numbers] :
       given.attr("categories").cast<std::map<Index, std::vector<double>>>())
    options.categories.push_back({place, numbers, {}});
  if (const py::object limits = given.attr("gaps_within"); !limits.is_none()) {
    const auto [low, high] = limits.cast<std::pair<Array<double>, Array<double>>>();
    options.gaps_within = {view_of(low).eigen(), view_of(high).eigen()};
  }
  if (const py::object start = given.attr("start"); !start.is_none()) {
    read_field(start, "table", options.start);
    read_field(start, "rows", options.start_rows);
    read_field(start, "cols", options.start_cols);
  }
  return options;
}

py::object to_record(const Plan& plan) {
  py::list trials;
  for (const auto& [name, score, is_chosen, skipped] : plan.trials)
    trials.append(py::make_tuple(name, score, is_chosen, skipped));
  return record("trials"_a = trials,
                "ordered"_a = py::make_tuple(plan.orders_rows, plan.orders_cols),
                "series_axis"_a = plan.series_axis, "periods"_a = plan.periods,
                "uses_mask"_a = plan.uses_mask, "has_idle_weights"_a = plan.has_idle_weights,
                "unmet"_a = plan.unmet);
}

py::object to_record(TableSolution found) {
  Matrix<double> wild(found.wild_cells.size(), 3);
  for (Index k = 0; k < wild.rows(); ++k) {
    const auto [row, col, excess] = found.wild_cells[k];
    wild.row(k) << row, col, excess;
  }
  return record("table"_a = std::move(found.fit), "plan"_a = to_record(found.plan),
                "status"_a = name(found.status), "residual"_a = found.residual,
                "history"_a = to_numpy(found.history),
                "undetermined_rows"_a = to_numpy(found.undetermined_rows),
                "undetermined_cols"_a = to_numpy(found.undetermined_cols),
                "wild_rows"_a = to_numpy(found.wild_rows),
                "wild_cells"_a = array_of(std::move(wild)));
}

py::object complete_table(const py::object& given, const py::object& choices,
                          const py::object& controls, const Shard* shard) {
  const CellArrays arrays(given, shard);
  const TableOptions options = options_of(choices, arrays.cells.positions);
  const Settings settings(controls);
  const TableObserver observer = [&](double residual, const auto& so_far) {
    std::optional<TableSolution> found;
    if (settings.observer_wants_iterate) found = so_far();
    return with_gil([&] {
      const py::object iterate = found ? to_record(std::move(*found)) : py::none();
      return call_python(settings.observer, residual, iterate).template cast<bool>();
    });
  };
  const bool is_observed = !settings.observer.is_none();
  return to_record(run_released(settings.threads, [&] {
    return fit_table(arrays.cells, options,
                     {settings.tolerance, settings.max_iter, settings.seed, {}},
                     is_observed ? observer : TableObserver());
  }));
}

// Calls visit(k) on each of these cells, which may lie in the unseen lines.
template <class Visit>
void for_each_cell(const FittedTable& fit, const Array<Index>& i, const Array<Index>& j,
                   int threads, const Visit& visit) {
  require(i.size() == j.size(), "the rows and the columns disagree in length");
  const Index *rows = i.data(), *cols = j.data(), size = i.size();
  run_released(threads, [&] {
    Blocks(size, 16 + fit.model->components()).for_each([&](Index first, Index count) {
      for (Index k = first; k < first + count; ++k) {
        require(0 <= rows[k] && rows[k] <= fit.rows && 0 <= cols[k] && cols[k] <= fit.cols,
                "an index is outside the matrix");
        visit(k, rows[k], cols[k]);
      }
    });
  });
}

void bind_answers(py::class_<FittedTable>& table) {
  table.def("entries", [](const FittedTable& fit, const Array<Index>& i, const Array<Index>& j,
                          Hold hold, int threads) {
    Array<double> values(i.size());
    double* out = values.mutable_data();
    for_each_cell(fit, i, j, threads,
                  [&](Index k, Index row, Index col) { out[k] = fit.entry(row, col, hold); });
    return values;
  });
  table.def("intervals", [](const FittedTable& fit, const Array<Index>& i, const Array<Index>& j,
                            double level, const std::optional<Array<double>>& weights,
                            int threads) {
    require(!weights || weights->size() == i.size(), "there must be a weight for each cell");
    const double* known = weights ? weights->data() : nullptr;
    const std::vector<double> multiples = fit.multiples(level, known);
    Matrix<double> ends(2, i.size());
    for_each_cell(fit, i, j, threads, [&](Index k, Index row, Index col) {
      std::tie(ends(0, k), ends(1, k)) = fit.interval(row, col, multiples, known ? known[k] : 0);
    });
    return array_of(std::move(ends));
  });
  table.def("write_rows", [](const FittedTable& fit, const Array<Index>& rows, Hold hold,
                             const py::array& out, const std::optional<py::array>& data,
                             int threads) {
    const Index* wanted = rows.data();
    const auto is_inside = [&](Index row) { return 0 <= row && row <= fit.rows; };
    require(std::all_of(wanted, wanted + rows.size(), is_inside), "an index is outside the matrix");
    by_real_dtype(out.dtype(), [&](auto scalar) {
      using T = decltype(scalar);
      const ConstView<T> to = borrow<T>(out);
      require(to.rows() == rows.size() && to.cols() <= fit.cols + 1, "the shapes disagree");
      const View<T> view(const_cast<T*>(to.row(0)), to.rows(), to.cols(), to.stride());
      const ConstView<T> seen = data ? borrow<T>(*data) : ConstView<T>();
      require(!data || (seen.rows() == to.rows() && seen.cols() == to.cols()),
              "the shapes disagree");
      run_released(threads, [&] { fit.write_rows(wanted, hold, view, seen); });
    });
  });
  table.def("new_rows", [](const FittedTable& fit, const py::object& given, Hold hold,
                           const std::vector<double>& steps, bool are_on_the_clock, int threads) {
    const CellArrays arrays(given);
    const CompressedRows& at = arrays.cells.positions;
    require(at.cols == fit.cols && (steps.empty() || Index(steps.size()) == at.rows),
            "the shapes disagree");
    return array_of(run_released(
        threads, [&] { return fit.new_rows(arrays.cells, hold, steps, are_on_the_clock); }));
  });
  const auto on_own_cells = [](const FittedTable& fit, const py::object& given, int threads,
                               const auto& work) {
    const CellArrays arrays(given);
    const CompressedRows& at = arrays.cells.positions;
    require(at.rows == fit.rows && at.cols == fit.cols, "the shapes disagree");
    return array_of(run_released(threads, [&] { return work(arrays.cells); }));
  };
  table.def("draw",
            [=](const FittedTable& fit, const py::object& given, std::uint64_t seed, int threads) {
              return on_own_cells(fit, given, threads,
                                  [&](const Cells& cells) { return fit.draw(cells, seed); });
            });
  table.def("probabilities", [=](const FittedTable& fit, const py::object& given, Index col,
                                 const std::vector<double>& numbers, int threads) {
    return on_own_cells(fit, given, threads,
                        [&](const Cells& cells) { return fit.probabilities(cells, col, numbers); });
  });
  table.def("terms", [](const FittedTable& fit, Hold hold, int threads) {
    const auto bent = run_released(threads, [&] { return fit.bent_columns(hold); });
    return std::pair(fit.terms(bent), bent.size());
  });
  table.def("svd", [](const FittedTable& fit, Hold hold, int threads) {
    return to_numpy(
        run_released(threads, [&] { return fit.svd(fit.bent_columns(hold), hold, fit.rows); }));
  });
}

}  // namespace

void bind_bayes(py::module_& module) {
  py::enum_<Hold>(module, "Hold")
      .value("nothing", Hold::nothing)
      .value("bounds", Hold::bounds)
      .value("all", Hold::all);

  py::class_<FittedTable> table(module, "FittedTable");
  table.def(py::init([](const py::dict& arrays, const std::string& model, Index rows, Index cols) {
    Parts parts = parts_of(arrays);
    return run_released(1,
                        [&] { return FittedTable::restored(std::move(parts), model, rows, cols); });
  }));
  table.def("parts", [](const FittedTable& fit) {
    py::dict arrays;
    for (auto& [name, part] : fit.parts())
      arrays[name.c_str()] = std::visit([](auto& x) { return array_of(std::move(x)); }, part);
    return arrays;
  });
  table.def("describe", [](const FittedTable& fit) {
    std::vector<bool> logged, flags;
    Matrix<double> limits = Eigen::Vector2d(-HUGE_VAL, HUGE_VAL).replicate(1, fit.cols + 1),
                   fill_limits = limits;
    for (Index col = 0; col <= fit.cols; ++col) {
      const Index j = fit.layout.latent(col);
      if (col < fit.cols) logged.push_back(j >= 0 && fit.columns[j].is_logged);
      if (col < fit.cols) flags.push_back(j >= 0 && fit.columns[j].is_flag);
      if (j < 0) continue;
      const Column& column = fit.columns[j];
      fill_limits.col(col) << column.held(-HUGE_VAL, Hold::all), column.held(HUGE_VAL, Hold::all);
      if (fit.is_bounded) limits.col(col) << column.low, column.high;
    }
    py::list categories;
    for (const Category& category : fit.layout.categories()) categories.append(category.place);
    return record("categories"_a = categories, "model"_a = fit.model->name(),
                  "components"_a = fit.model->components(),
                  "shape"_a = py::make_tuple(fit.rows, fit.cols), "logged"_a = logged,
                  "flags"_a = flags, "limits"_a = array_of(limits),
                  "fill_limits"_a = array_of(fill_limits), "is_linear"_a = fit.model->is_linear(),
                  "has_indicators"_a = fit.layout.has_indicators(),
                  "has_weights"_a = fit.references.size() > 0, "pieces"_a = fit.pieces.count);
  });
  bind_answers(table);

  py::list models;
  for (const ModelKind& kind : model_kinds()) models.append(kind.name);
  module.attr("MODELS") = py::tuple(models);
  module.attr("NARROW_TABLE") = tuning::kNarrowTable;
  module.attr("SPARSEST_GRID") = tuning::kSparsestGrid;
  module.def("complete", &complete_table, "cells"_a, "choices"_a, "settings"_a, "shard"_a);
  module.def(
      "on_grid",
      [](const std::vector<double>& steps, double longest_gap, Index cycle) {
        return to_numpy(series::on_grid(steps, longest_gap, cycle));
      },
      "steps"_a, "longest_gap"_a, "cycle"_a);
}

}  // namespace lrcore::bindings
