#include "bindings.hpp"
#include "calls.hpp"
#include "lrcore/blas_table.hpp"
#include "runtime/checksum.hpp"
#include "runtime/linked_blas.hpp"
#include "runtime/rehearsal.hpp"

namespace lrcore::bindings {
namespace {

// SciPy publishes its BLAS and LAPACK to Cython as capsules of function pointers.
template <class Function>
void borrow_routine(Function& function, const char* module, const std::string& name) {
  const py::capsule capsule = py::module_::import(module).attr("__pyx_capi__")[name.c_str()];
  // The capsule's name is the C signature. Builds of SciPy with 64-bit integers spell another.
  if (std::string(capsule.name()).find("int *") == std::string::npos) {
    throw py::import_error("lrcore needs a SciPy whose Cython BLAS takes 32-bit integers");
  }
  function = reinterpret_cast<Function>(capsule.get_pointer());
}

BlasTable scipy_routines() {
  BlasTable table;
  const char* module = "scipy.linalg.cython_blas";
#define LRCORE_BORROW(name) borrow_routine(table.name, module, #name);
  LRCORE_FOR_BLAS_ROUTINES(LRCORE_BORROW)
  module = "scipy.linalg.cython_lapack";
  LRCORE_FOR_LAPACK_ROUTINES(LRCORE_BORROW)
  return table;
}

}  // namespace

void bind_runtime(py::module_& module) {
  set_blas_table(scipy_routines());
  borrow_routine(dgejsv_routine, "scipy.linalg.cython_lapack", "dgejsv");

  module.def("simd_level", [] { return name(simd_level()); });
  module.def("available_simd_levels", [] {
    std::vector<std::string> names;
    for (SimdLevel level : available_simd_levels()) names.push_back(name(level));
    return names;
  });
  module.def("default_thread_count", default_thread_count);
  module.def(
      "rehearse",
      [](const py::function& job) {
        const LoopTimes times = rehearse([&] { job(); });
        return record("work"_a = times.work, "span"_a = times.span, "loops"_a = times.loops);
      },
      "job"_a);
  module.def(
      "checksum",
      [](const py::array& array, std::uint64_t seed, int threads) {
        require(array.flags() & py::array::c_style, "the array must be contiguous");
        const void* data = array.data();
        const std::size_t bytes = array.nbytes();
        return run_released(threads, [&] { return checksum(data, bytes, seed); });
      },
      "array"_a, py::kw_only(), "seed"_a, "threads"_a);
  module.attr("built_with_openmp") = built_with_openmp();
  module.attr("compiler") = LRCORE_COMPILER;
  module.attr("version") = LRCORE_VERSION;
  module.attr("eigen_version") = std::to_string(EIGEN_WORLD_VERSION) + "." +
                                 std::to_string(EIGEN_MAJOR_VERSION) + "." +
                                 std::to_string(EIGEN_MINOR_VERSION);
}

}  // namespace lrcore::bindings
