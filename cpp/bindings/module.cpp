#include "bindings.hpp"

// Calls share no state that the GIL would guard.
PYBIND11_MODULE(_core, module, pybind11::mod_gil_not_used()) {
  using namespace lrcore::bindings;
  module.doc() = "The compiled core of lrcore. Private: call it through the lrcore package.";
  bind_runtime(module);
  bind_coordinates(module);
  bind_low_rank(module);
  bind_operators(module);
  bind_maps(module);
  bind_least_squares(module);
  bind_penalised(module);
  bind_structured(module);
  bind_robust(module);
  bind_bayes(module);
  bind_background(module);
  bind_c_interface(module);
  bind_shared(module);
  pybind11::module_ testing = module.def_submodule("testing", "For tests and benchmarks.");
  bind_testing(testing);
}
