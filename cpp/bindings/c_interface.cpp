// The capsule through which other extensions reach the functions of lrcore.h.
#include "bindings.hpp"
#include "c/arguments.hpp"
#include "gil.hpp"
#include "runtime/linked_blas.hpp"

#define LRCORE_PROVIDES_TABLE
#include "lrcore_python.h"

namespace lrcore::bindings {
namespace {

namespace py = pybind11;

const lrcore_table kTable{LRCORE_ABI_VERSION,
                          lrcore_api_version,
                          lrcore_error_message,
                          lrcore_data_dense,
                          lrcore_data_sparse,
                          lrcore_data_measured,
                          lrcore_data_implicit,
                          lrcore_data_free,
                          lrcore_admira,
                          lrcore_complete,
                          lrcore_lrmc,
                          lrcore_svds,
                          lrcore_fit_report,
                          lrcore_fit_predict,
                          lrcore_fit_free,
                          lrcore_mask_create,
                          lrcore_mask_forward,
                          lrcore_mask_adjoint,
                          lrcore_mask_free,
                          lrcore_background_create,
                          lrcore_background_apply,
                          lrcore_background_image,
                          lrcore_background_save,
                          lrcore_background_load,
                          lrcore_background_free};

// What a handler raises stays set for the caller to find, as does what a callback has raised.
bool is_interrupted() { return !PyErr_Occurred() && PyErr_CheckSignals() != 0; }

[[noreturn]] void cancel() { throw c::Failure(LRCORE_CANCELLED, "interrupted by a signal"); }

// Signals are seen to first, or their handlers would raise within the method. An error of its own
// cannot be read or released without the GIL, so only the text goes on.
bool call_serial_blas(const char* method) {
  return with_gil([&] {
    const bool interrupted = is_interrupted();
    const py::error_scope callers_error;
    try {
      call_python(py::module_::import("lrcore._base.blas").attr("serial_blas").attr(method));
    } catch (const py::error_already_set& error) {
      throw std::runtime_error(error.what());
    }
    return interrupted;
  });
}

// Calls from C and from Python may overlap, so they must share one hold on BLAS.
void with_pythons_serial_blas(const std::function<void()>& work) {
  const bool was_interrupted = call_serial_blas("__enter__");
  try {
    if (was_interrupted) cancel();
    work();
  } catch (...) {
    call_serial_blas("__exit__");
    throw;
  }
  if (call_serial_blas("__exit__")) cancel();
}

}  // namespace

void bind_c_interface(py::module_& module) {
  with_serial_blas = with_pythons_serial_blas;
  c::check_signals = [] {
    if (with_gil(is_interrupted)) cancel();
  };
  module.attr("_C_API") = py::capsule(&kTable, LRCORE_CAPSULE);
}

}  // namespace lrcore::bindings
