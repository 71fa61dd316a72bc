// The solvers that minimise the residual at some rank.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/gauss_newton.hpp"
#include "lrcore/isvd.hpp"
#include "solvers/admira/findings.hpp"
#include "solvers/projected/by_name.hpp"

namespace lrcore::bindings {

void bind_least_squares(py::module_& module) {
  module.def(
      "admira",
      [](const Measured& measured, const Start& start, const py::object& settings, Index rank,
         bool choose_rank, bool stop_at_noise, bool refine, std::optional<double> max_residual,
         const std::optional<Array<double>>& weights, bool psd) {
        Buffer<double> copied;
        if (weights) copied.assign(weights->data(), weights->data() + weights->size());
        return measured.visit([&](auto& m, auto scalar) {
          using T = decltype(scalar);
          const auto solver = [&](auto from, auto& controls) {
            return admira_with_findings<T>(*m.A, std::move(m.values),
                                           {rank, refine, max_residual, std::move(from),
                                            choose_rank, stop_at_noise, std::move(copied), psd},
                                           controls);
          };
          const auto found = run_from<T>(start, rank, settings, solver, m.A->height());
          return to_python(found.solution, "supported_rank"_a = found.supported_rank);
        });
      },
      "measured"_a, "start"_a, "settings"_a, py::kw_only(), "rank"_a, "choose_rank"_a,
      "stop_at_noise"_a, "refine"_a, "max_residual"_a, "weights"_a, "psd"_a);

  module.def(
      "solve_at_rank",
      [](const Measured& measured, const Start& start, const py::object& settings, Index rank,
         const std::string& method) {
        return measured.visit_real([&](auto& m, auto scalar) {
          using T = decltype(scalar);
          return to_python(run_from<T>(start, rank, settings, [&](auto from, auto& controls) {
            return solve_by_name<T>(method, *m.A, std::move(m.values), rank, from, controls);
          }));
        });
      },
      "measured"_a, "start"_a, "settings"_a, py::kw_only(), "rank"_a, "method"_a);

  module.def(
      "isvd",
      [](const Measured& measured, const Start& start, const py::object& settings, Index rank,
         bool choose_rank, std::optional<double> tau) {
        const RankRule rule = tau           ? RankRule::share
                              : choose_rank ? RankRule::held_out
                                            : RankRule::given;
        return measured.visit_real([&](auto& m, auto scalar) {
          using T = decltype(scalar);
          return to_python(run_from<T>(start, rank, settings, [&](auto from, auto& controls) {
            return isvd<T>(m.mask(), std::move(m.values),
                           {rank, rule, tau.value_or(0), std::move(from)}, controls);
          }));
        });
      },
      "measured"_a, "start"_a, "settings"_a, py::kw_only(), "rank"_a, "choose_rank"_a, "tau"_a);

  module.def(
      "gauss_newton",
      [](const Measured& measured, const Start& start, const py::object& settings, Index rank,
         std::optional<Index> starts) {
        auto& m = measured.as<double>();
        return to_python(run_from<double>(start, rank, settings, [&](auto from, auto& controls) {
          return gauss_newton(m.mask(), std::move(m.values), {rank, starts, std::move(from)},
                              controls);
        }));
      },
      "measured"_a, "start"_a, "settings"_a, py::kw_only(), "rank"_a, "starts"_a);
}

}  // namespace lrcore::bindings
