// The core's private parts, for tests and benchmarks.
#include "bindings.hpp"
#include "handles.hpp"
#include "operators/mask/tiled_mask.hpp"
#include "operators/weights/weighted.hpp"
#include "runtime/allocation_faults.hpp"
#include "runtime/cpu_quota.hpp"
#include "solvers/gauss_newton/projected_misfit.hpp"

namespace lrcore::bindings {
namespace {

// The fused kernel by itself. It borrows the mask.
template <class T>
struct GradientPass {
  std::shared_ptr<const Operator<T>> A;
  Measurements<T> b, e;
  FactorPair<T> x, descent;
};
using GradientProbe = Handle<GradientPass>;

GradientProbe make_probe(const Measured& measured, const py::array& left, const py::array& right,
                         const std::optional<Array<double>>& weights) {
  return measured.visit([&](auto& m, auto scalar) {
    using T = decltype(scalar);
    const FactorPair<T> x = pair_of<T>(left, right);
    check_factors(*m.A, x);
    Measurements<T> b = m.values;
    std::shared_ptr<const Operator<T>> A;
    if (weights) {
      Subset<T> weighted =
          with_weights(*m.A, b, Buffer<double>(weights->data(), weights->data() + weights->size()));
      A = std::move(weighted.A);
      b = std::move(weighted.b);
    } else {
      A = detail::borrowed(arranged(*m.A, b));
    }
    return GradientProbe(
        std::make_unique<GradientPass<T>>(GradientPass<T>{A, std::move(b), {}, x, x}));
  });
}

double run_probe(const GradientProbe& probe, int threads) {
  return run_released(threads, [&] {
    return probe.visit(
        [](auto& p, auto) { return p.A->residual_and_descent(p.b, p.x, p.e, p.descent); });
  });
}

py::tuple descent_of(const GradientProbe& probe) {
  return probe.visit([](auto& p, auto) -> py::tuple {
    return py::make_tuple(to_numpy(p.descent.left), to_numpy(p.descent.right));
  });
}

// After a run: the quartic along the descent, and each side's least-squares step.
py::tuple steps_of(const GradientProbe& probe) {
  return probe.visit([](auto& p, auto) -> py::tuple {
    auto step = p.x;
    const auto fits = p.A->line_fits(p.b);
    fits->step(Side::left, p.x, 0, true, step.left);
    fits->step(Side::right, p.x, 0, true, step.right);
    return py::make_tuple(p.A->change_along(p.e, p.x, p.descent), to_numpy(step.left),
                          to_numpy(step.right));
  });
}

// f, minus half its gradient, H d and H.
py::tuple projected_misfit(const Measured& measured, const Array<double>& Q, const Array<double>& d,
                           double ridge) {
  auto& m = measured.as<double>();
  const FactorPair<double> given = pair_of(Q, d);
  require(Q.shape(0) == m.A->cols() && d.shape(0) == Q.shape(0), "the shapes disagree");
  Measurements<double> b = m.values;
  const Operator<double>& A = arranged(m.mask(), b);
  const Problem<double> problem(A, b);
  const LineData rows = by_rows(A, b);
  const ProjectedMisfit f(problem, rows, given.left,
                          {SmallVector::Constant(given.rank(), ridge), ridge});
  return py::make_tuple(f.value(), to_numpy(f.descent()), to_numpy(f.times(given.right)),
                        to_numpy(f.matrix()));
}

}  // namespace

void bind_testing(py::module_& module) {
  module.def("cpu_quota", cpu_quota, "root"_a);
  module.def("fail_allocation", testing::fail_allocation, "count"_a);
  module.def("projected_misfit", projected_misfit, "measured"_a, "Q"_a, "d"_a, "ridge"_a);
  py::class_<GradientProbe>(module, "GradientProbe")
      .def(py::init(&make_probe), "measured"_a, "left"_a, "right"_a, "weights"_a = py::none(),
           py::keep_alive<1, 2>())
      .def("run", run_probe, "threads"_a)
      .def("descent", descent_of)
      .def("steps", steps_of);
}

}  // namespace lrcore::bindings
