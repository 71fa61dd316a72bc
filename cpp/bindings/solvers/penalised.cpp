// The solvers that penalise the rank instead of fixing it.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/ncarl.hpp"
#include "solvers/ncarl/smooth.hpp"
#include "solvers/nuclear_norm/penalty.hpp"

namespace lrcore::bindings {

void bind_penalised(py::module_& module) {
  // It copies the values, since a path needs them again.
  module.def(
      "soft_impute",
      [](const Measured& measured, const Start& start, const py::object& settings, Index max_rank,
         double shrinkage, double exponent) {
        return measured.visit([&](auto& m, auto scalar) {
          using T = decltype(scalar);
          return to_python(run_from<T>(start, max_rank, settings, [&](auto from, auto& controls) {
            return soft_impute<T>(*m.A, m.values, Penalty{exponent}, shrinkage, max_rank, from,
                                  controls);
          }));
        });
      },
      "measured"_a, "start"_a, "settings"_a, py::kw_only(), "max_rank"_a, "shrinkage"_a,
      "exponent"_a);

  module.def(
      "soft_impute_choosing_shrinkage",
      [](const Measured& measured, const py::object& settings, Index max_rank, double exponent) {
        return measured.visit([&](auto& m, auto scalar) {
          const auto found = run<decltype(scalar)>(settings, [&](auto& controls) {
            return soft_impute_choosing_shrinkage(*m.A, std::move(m.values), Penalty{exponent},
                                                  max_rank, controls);
          });
          return to_python(found.solution, "shrinkage"_a = found.shrinkage);
        });
      },
      "measured"_a, "settings"_a, py::kw_only(), "max_rank"_a, "exponent"_a);

  module.def(
      "svt",
      [](const Measured& measured, const py::object& settings, Index max_rank,
         std::optional<double> threshold, std::optional<double> step) {
        return measured.visit_real([&](auto& m, auto scalar) {
          return to_python(run<decltype(scalar)>(settings, [&](auto& controls) {
            return svt(m.mask(), std::move(m.values), {max_rank, threshold, step}, controls);
          }));
        });
      },
      "measured"_a, "settings"_a, py::kw_only(), "max_rank"_a, "threshold"_a, "step"_a);

  module.def(
      "ncarl",
      [](const Measured& measured, const py::object& settings, double graph_weight,
         Index neighbours, double gamma, bool link_rows) {
        return measured.visit_real([&](auto& m, auto scalar) {
          const auto found = run<decltype(scalar)>(settings, [&](auto& controls) {
            return ncarl(m.mask(), std::move(m.values),
                         {graph_weight, neighbours, gamma, link_rows}, controls);
          });
          return to_python(found.solution, "neighbours"_a = to_numpy(found.graph.neighbours),
                           "weights"_a = to_numpy(found.graph.weights));
        });
      },
      "measured"_a, "settings"_a, py::kw_only(), "graph_weight"_a, "neighbours"_a, "gamma"_a,
      "link_rows"_a);

  module.def(
      "repaired_picture",
      [](const Measured& measured, const py::object& settings, Index channels) {
        return measured.visit_real([&](auto& m, auto scalar) {
          return to_python(run<decltype(scalar)>(settings, [&](auto& controls) {
            return repaired_picture(m.mask(), std::move(m.values), channels, controls);
          }));
        });
      },
      "measured"_a, "settings"_a, py::kw_only(), "channels"_a);
}

}  // namespace lrcore::bindings
