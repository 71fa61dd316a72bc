// The parts of the module. python/lrcore/_core.pyi gives the types of what each defines.
#pragma once

#include <pybind11/pybind11.h>

namespace lrcore::bindings {

void bind_runtime(pybind11::module_& module);
void bind_coordinates(pybind11::module_& module);
void bind_low_rank(pybind11::module_& module);
void bind_operators(pybind11::module_& module);
void bind_maps(pybind11::module_& module);
void bind_least_squares(pybind11::module_& module);
void bind_penalised(pybind11::module_& module);
void bind_structured(pybind11::module_& module);
void bind_robust(pybind11::module_& module);
void bind_bayes(pybind11::module_& module);
void bind_background(pybind11::module_& module);
void bind_c_interface(pybind11::module_& module);
void bind_shared(pybind11::module_& module);
void bind_testing(pybind11::module_& module);

}  // namespace lrcore::bindings
