#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace lrcore::bindings;
  module.doc() = "The compiled core of lrcore. Private: call it through the lrcore package.";
  bind_runtime(module);
  bind_coordinates(module);
  bind_low_rank(module);
  bind_operators(module);
  bind_maps(module);
  bind_least_squares(module);
  bind_penalised(module);
  bind_robust(module);
  bind_bayes(module);
  pybind11::module_ testing = module.def_submodule("testing", "For tests and benchmarks.");
  bind_testing(testing);
}
