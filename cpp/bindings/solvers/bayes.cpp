// Variational Bayes. Beliefs and units cross as records with the fields of the Python classes.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/complete.hpp"

namespace lrcore::bindings {
namespace {

py::object to_record(const Beliefs& beliefs) {
  const LinePrior& prior = beliefs.prior;
  return record("moments"_a = to_numpy(beliefs.moments), "noise"_a = to_numpy(beliefs.noise),
                "prior_mean"_a = to_numpy(prior.mean),
                "prior_covariance"_a = to_numpy(ConstView<double>(prior.covariance)),
                "noise_prior"_a = to_numpy(std::vector<double>{prior.noise, prior.noise_weight}));
}

struct BeliefArrays {
  explicit BeliefArrays(const py::handle& given)
      : moments(given.attr("moments")), noise(given.attr("noise")) {
    const Array<double> mean(given.attr("prior_mean")), covariance(given.attr("prior_covariance")),
        noise_prior(given.attr("noise_prior"));
    side = mean.size() + 1;
    require(side > 1 && view_of(moments).cols() == std::max<Index>(side * (side + 1) / 2, 8) &&
                view_of(moments).rows() == noise.size(),
            "the beliefs' shapes disagree");
    prior = {vector_of(mean), view_of(covariance).eigen(), noise_prior.at(0), noise_prior.at(1)};
  }

  Array<double> moments, noise;
  LinePrior prior;
  Index side;
};

Units units_of(const py::handle& given) {
  const auto field = [&](const char* name) { return vector_of(Array<double>(given.attr(name))); };
  return {field("centre"), field("scale"), field("doubt")};
}

}  // namespace

void bind_bayes(py::module_& module) {
  // It replaces the mask and the values by their standardised forms.
  module.def(
      "standardise",
      [](const Measured& measured, std::optional<bool> shared_units, int threads) {
        auto& m = measured.as<double>();
        Table table =
            run_released(threads, [&] { return Table(m.mask(), m.values, shared_units); });
        m = {std::make_unique<Mask<double>>(table.mask), std::move(table.values)};
        return record("centre"_a = to_numpy(table.units.centre),
                      "scale"_a = to_numpy(table.units.scale),
                      "doubt"_a = to_numpy(table.units.doubt));
      },
      "measured"_a, py::kw_only(), "shared_units"_a, "threads"_a);

  module.def(
      "complete",
      [](const Measured& standardised, const py::object& settings, Index max_rank) {
        auto& m = standardised.as<double>();
        const Completion found = run<double>(settings, [&](auto& controls) {
          const SmallVector ones = SmallVector::Ones(m.A->cols());
          return complete(Table(m.mask(), std::move(m.values), Units{0 * ones, ones, ones}),
                          max_rank, controls);
        });
        return to_python(found.solution, "rows"_a = to_record(found.rows),
                         "cols"_a = to_record(found.cols), "scores"_a = to_numpy(found.scores));
      },
      "standardised"_a, "settings"_a, py::kw_only(), "max_rank"_a);

  module.def(
      "fold_in",
      [](const Measured& measured, const py::object& rows, const py::object& cols,
         const py::object& units, int threads) {
        auto& m = measured.as<double>();
        const BeliefArrays by_row(rows), by_col(cols);
        const ConstView<double> moments = view_of(by_col.moments);
        const Beliefs known{Factor<double>(moments), vector_of(by_col.noise), by_col.prior};
        const Units scales = units_of(units);
        const Beliefs found = run_released(threads, [&] {
          const Table table(m.mask(), std::move(m.values), scales);
          return fold_in(table.mask, table.values, by_row.prior, known);
        });
        return to_numpy(found.moments.columns(0, found.side()));
      },
      "measured"_a, py::kw_only(), "rows"_a, "cols"_a, "units"_a, "threads"_a);

  module.def(
      "variances",
      [](const py::object& rows, const py::object& cols, const Array<Index>& i,
         const Array<Index>& j) {
        const BeliefArrays by_row(rows), by_col(cols);
        require(by_row.side == by_col.side && i.size() == j.size(), "the shapes disagree");
        const ConstView<double> left = view_of(by_row.moments), right = view_of(by_col.moments);
        Array<double> variances(i.size());
        double* out = variances.mutable_data();
        const Index *row = i.data(), *col = j.data(), count = i.size();
        run_released(1, [&] {
          for (Index k = 0; k < count; ++k) {
            if (k % 1024 == 0) poll_interrupt();
            require(0 <= row[k] && row[k] < left.rows() && 0 <= col[k] && col[k] < right.rows(),
                    "an index is outside the matrix");
            out[k] = predict(by_row.side, left.row(row[k]), right.row(col[k])).variance;
          }
        });
        return variances;
      },
      py::kw_only(), "rows"_a, "cols"_a, "i"_a, "j"_a);
}

}  // namespace lrcore::bindings
