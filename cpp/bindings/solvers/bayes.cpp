// Variational Bayes. Beliefs and units cross as records with the fields of the Python classes.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/complete.hpp"
#include "shard.hpp"
#include "solvers/bayes/best_model.hpp"
#include "solvers/bayes/in_units.hpp"
#include "solvers/series.hpp"

namespace lrcore::bindings {
namespace {

py::object to_record(const Beliefs& beliefs) {
  const LinePrior& prior = beliefs.prior;
  return record("moments"_a = to_numpy(beliefs.moments), "noise"_a = to_numpy(beliefs.noise),
                "prior_mean"_a = to_numpy(prior.mean),
                "prior_covariance"_a = to_numpy(ConstView<double>(prior.covariance)),
                "noise_prior"_a = to_numpy(std::vector<double>{prior.noise, prior.noise_weight}));
}

py::object to_record(const std::optional<Weighting>& weighting) {
  if (!weighting) return py::none();
  return record("floor"_a = weighting->floor, "reference"_a = to_numpy(weighting->reference),
                "scores"_a = to_numpy(weighting->scores));
}

py::object to_record(const Units& units) {
  return record("centre"_a = to_numpy(units.centre), "scale"_a = to_numpy(units.scale),
                "doubt"_a = to_numpy(units.doubt));
}

py::object to_record(const std::optional<RowGuide>& guide) {
  if (!guide) return py::none();
  const auto array = [](const Matrix<double>& a) { return to_numpy(ConstView<double>(a)); };
  return record("axes"_a = array(guide->axes), "slopes"_a = array(guide->slopes),
                "covariance"_a = array(guide->covariance), "centres"_a = to_numpy(guide->centres),
                "fewest"_a = guide->fewest);
}

std::optional<RowGuide> guide_of(const py::handle& given) {
  if (given.is_none()) return std::nullopt;
  const auto matrix = [&](const char* name) -> Matrix<double> {
    return view_of(Array<double>(given.attr(name))).eigen();
  };
  return RowGuide{matrix("axes"), matrix("slopes"), matrix("covariance"),
                  vector_of(Array<double>(given.attr("centres"))),
                  given.attr("fewest").cast<double>()};
}

struct BeliefArrays {
  explicit BeliefArrays(const py::handle& given)
      : moments(given.attr("moments")), noise(given.attr("noise")) {
    const Array<double> mean(given.attr("prior_mean")), covariance(given.attr("prior_covariance")),
        noise_prior(given.attr("noise_prior"));
    side = mean.size() + 1;
    diagonal = view_of(moments).cols() == Beliefs::width(side, true);
    require(side > 1 && view_of(moments).cols() == Beliefs::width(side, diagonal) &&
                view_of(moments).rows() == noise.size(),
            "the beliefs' shapes disagree");
    prior = {vector_of(mean), view_of(covariance).eigen(), noise_prior.at(0), noise_prior.at(1)};
  }

  Array<double> moments, noise;
  LinePrior prior;
  Index side;
  bool diagonal;
};

Units units_of(const py::handle& given) {
  const auto field = [&](const char* name) { return vector_of(Array<double>(given.attr(name))); };
  return {field("centre"), field("scale"), field("doubt")};
}

// It reads the arrays where they lie. The columns have been checked, and are in order.
Table make_table(const Array<Index>& offsets, const Array<std::int32_t>& indices,
                 const Array<double>& values, Index cols, std::optional<bool> shared_units,
                 int threads, const Shard* shard, const std::optional<Array<double>>& weights) {
  require(!weights || weights->size() == values.size(), "values and weights disagree in length");
  const CompressedRows positions = positions_of(offsets, indices, values, cols);
  const Height height = Shard::height(shard, positions.rows);
  return run_released(threads, [&] {
    return Table({positions, values.data(), height, {}, weights ? weights->data() : nullptr},
                 shared_units);
  });
}

}  // namespace

void bind_bayes(py::module_& module) {
  py::class_<Table>(module, "Table")
      .def(py::init(&make_table), "offsets"_a.noconvert(), "indices"_a.noconvert(),
           "values"_a.noconvert(), py::kw_only(), "cols"_a, "shared_units"_a, "threads"_a,
           "shard"_a, "weights"_a.noconvert() = py::none(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>(), py::keep_alive<1, 4>(), py::keep_alive<1, 8>(),
           py::keep_alive<1, 9>())
      .def(
          "coverage",
          [](const Table& table, int threads) {
            return to_python(run_released(threads, [&] { return table.coverage(); }));
          },
          py::kw_only(), "threads"_a);

  module.def(
      "complete",
      [](const Table& table, const py::object& settings, Index max_rank, bool stop_at_noise,
         bool may_take_logs, std::optional<bool> shared_units, const py::object& order,
         bool may_be_series) {
        const ModelChoices choices{max_rank,      stop_at_noise,          shared_units,
                                   may_take_logs, hints_of(order, table), may_be_series};
        const BestModel best = run<double>(
            settings, [&](auto& controls) { return best_model(table, choices, controls); });
        const Completion& found = best.completion;
        const LogTable* logs = best.logs.get();
        const Table& fitted = logs ? logs->table() : table;
        return to_python(
            found.solution, "rows"_a = to_record(found.rows), "cols"_a = to_record(found.cols),
            "scores"_a = to_numpy(found.scores), "weighting"_a = to_record(found.weighting),
            "guide"_a = to_record(found.guide), "series"_a = series_record(best.series),
            "units"_a = to_record(fitted.units()),
            "set_aside"_a = to_numpy(fitted.cells().set_aside),
            "logged"_a = to_numpy(logs ? logs->logged() : Buffer<std::uint8_t>()));
      },
      "table"_a, "settings"_a, py::kw_only(), "max_rank"_a, "stop_at_noise"_a, "may_take_logs"_a,
      "shared_units"_a, "order"_a, "may_be_series"_a);

  module.def(
      "svd_by_columns",
      [](const Array<double>& whole, int threads) {
        const ConstView<double> view = view_of(whole);
        return to_numpy(run_released(threads, [&] { return svd_by_columns(view.eigen()); }));
      },
      "whole"_a, py::kw_only(), "threads"_a);

  module.def(
      "fold_in",
      [](const Measured& measured, const py::object& rows, const py::object& cols,
         const py::object& units, const Array<double>& noise, const py::object& guide,
         int threads) {
        auto& m = measured.as<double>();
        const BeliefArrays by_row(rows), by_col(cols);
        const ConstView<double> moments = view_of(by_col.moments);
        const Beliefs known{Factor<double>(moments), vector_of(by_col.noise), by_col.prior,
                            by_col.diagonal};
        const std::optional<RowGuide> by_mask = guide_of(guide);
        const Units scales = units_of(units);
        const Measurements<double> multiples(noise.data(), noise.data() + noise.size());
        const Beliefs found = run_released(threads, [&] {
          return fold_in(m.mask(), m.values, by_row.prior, known, scales, true, multiples, by_mask);
        });
        return to_numpy(found.moments.columns(0, found.side()));
      },
      "measured"_a, py::kw_only(), "rows"_a, "cols"_a, "units"_a, "noise"_a, "guide"_a,
      "threads"_a);

  module.def(
      "variances",
      [](const py::object& rows, const py::object& cols, const Array<Index>& i,
         const Array<Index>& j) {
        const BeliefArrays by_row(rows), by_col(cols);
        require(by_row.side == by_col.side && by_row.diagonal == by_col.diagonal &&
                    i.size() == j.size(),
                "the shapes disagree");
        const ConstView<double> left = view_of(by_row.moments), right = view_of(by_col.moments);
        Array<double> variances(i.size());
        double* out = variances.mutable_data();
        const Index *row = i.data(), *col = j.data(), count = i.size();
        run_released(1, [&] {
          for (Index k = 0; k < count; ++k) {
            if (k % 1024 == 0) poll_interrupt();
            require(0 <= row[k] && row[k] < left.rows() && 0 <= col[k] && col[k] < right.rows(),
                    "an index is outside the matrix");
            out[k] =
                predict(by_row.side, by_row.diagonal, left.row(row[k]), right.row(col[k])).variance;
          }
        });
        return variances;
      },
      py::kw_only(), "rows"_a, "cols"_a, "i"_a, "j"_a);
}

}  // namespace lrcore::bindings
