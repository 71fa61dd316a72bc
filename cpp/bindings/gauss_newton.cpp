// Variable projection, which works in double precision.
#include "lrcore/gauss_newton.hpp"

#include "bindings.hpp"
#include "calls.hpp"
#include "measured.hpp"
#include "solvers/gauss_newton/projected_misfit.hpp"

namespace lrcore::bindings {

void bind_gauss_newton(py::module_& module) {
  module.def("gauss_newton", [](Measured<double>& measured, Index rank, const Start<double>& start,
                                const Settings& settings, std::optional<Index> starts) {
    return to_python(run_from(start, rank, settings, [&](auto from, auto& controls) {
      return gauss_newton(measured.mask(), std::move(measured.values),
                          {rank, starts, std::move(from)}, controls);
    }));
  });

  // For tests: f, minus half its gradient, H d and H.
  module.def("projected_misfit", [](const Measured<double>& measured, const Array<double>& Q,
                                    const Array<double>& d, double ridge) {
    const FactorPair<double> given = pair_of(Q, d);
    require(Q.shape(0) == measured.A->cols() && d.shape(0) == Q.shape(0), "the shapes disagree");
    const Problem<double> problem(measured.mask(), measured.values);
    const LineData rows = by_rows(problem.A, problem.b);
    const ProjectedMisfit f(problem, rows, given.left,
                            {SmallVector::Constant(given.rank(), ridge), ridge});
    return py::make_tuple(f.value(), to_numpy(f.descent()), to_numpy(f.times(given.right)),
                          to_numpy(f.matrix()));
  });
}

}  // namespace lrcore::bindings
