#include "bindings.hpp"
#include "calls.hpp"
#include "lrcore/admira.hpp"
#include "lrcore/svds.hpp"
#include "sampled.hpp"

namespace lrcore::bindings {

template <class T>
void bind_solvers(py::module_& module) {
  module.def("svds", [](const LinearMap<T>& A, Index count, const Settings& settings) {
    const Controls<T> controls = controls_from<T>(settings);
    return to_python(run_released(settings.threads, [&] { return svds(A, count, controls); }));
  });

  // This takes the values out of `sampled`, which saves a copy of them.
  module.def("admira",
             [](Sampled<T>& sampled, Index rank, bool refine, std::optional<double> max_residual,
                const std::optional<Triplet<T>>& start, const Settings& settings) {
               const Controls<T> controls = controls_from<T>(settings);
               std::optional<TripletView<T>> given;
               if (start) given.emplace(*start);
               return to_python(run_released(settings.threads, [&] {
                 AdmiraOptions<T> options{rank, refine, max_residual, std::nullopt};
                 if (given) options.start = given->svd(rank);
                 return admira(sampled.mask, std::move(sampled.values), options, controls);
               }));
             });
}

template void bind_solvers<float>(py::module_&);
template void bind_solvers<double>(py::module_&);

}  // namespace lrcore::bindings
