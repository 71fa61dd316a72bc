#include "bindings.hpp"
#include "calls.hpp"
#include "lrcore/admira.hpp"
#include "lrcore/fixed_rank.hpp"
#include "lrcore/svds.hpp"
#include "measured.hpp"

namespace lrcore::bindings {
namespace {

// Calls solver(A, b, start, controls). The values move out of `measured`, which saves a copy.
template <class T, class Solver>
py::tuple recover(Measured<T>& measured, Index rank, const std::optional<Triplet<T>>& start,
                  const Settings& settings, const Solver& solver) {
  const Controls<T> controls = controls_from<T>(settings);
  std::optional<TripletView<T>> given;
  if (start) given.emplace(*start);
  return to_python(run_released(settings.threads, [&] {
    std::optional<LowRank<T>> from;
    if (given) from = given->svd(rank);
    return solver(*measured.A, std::move(measured.values), std::move(from), controls);
  }));
}

}  // namespace

template <class T>
void bind_solvers(py::module_& module) {
  using Start = std::optional<Triplet<T>>;

  module.def("svds", [](const LinearMap<T>& A, Index count, const Settings& settings) {
    const Controls<T> controls = controls_from<T>(settings);
    return to_python(run_released(settings.threads, [&] { return svds(A, count, controls); }));
  });

  module.def(
      "admira", [](Measured<T>& measured, Index rank, const Start& start, const Settings& settings,
                   bool refine, std::optional<double> max_residual) {
        return recover(measured, rank, start, settings,
                       [&](auto& A, auto b, auto from, auto& controls) {
                         return admira<T>(A, std::move(b),
                                          {rank, refine, max_residual, std::move(from)}, controls);
                       });
      });

  if constexpr (!is_complex<T>) {
    module.def("solve_at_rank", [](Measured<T>& measured, Index rank, const Start& start,
                                   const Settings& settings, FixedRankMethod method) {
      return recover(measured, rank, start, settings,
                     [&](auto& A, auto b, auto from, auto& controls) {
                       return solve_at_rank<T>(method, A, std::move(b), rank, from, controls);
                     });
    });
  }
}

#define LRCORE_INSTANTIATE(T) template void bind_solvers<T>(py::module_&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore::bindings
