#ifdef __linux__
#include <dlfcn.h>

#include "client.hpp"

namespace {

template <class Function>
Function* openblas(const std::string& name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, ("openblas_" + name).c_str()));
}

int blas_threads() { return openblas<int()>("get_num_threads")(); }

bool has_posix_threads() {
  const auto threading = openblas<int()>("get_parallel");
  return threading && threading() == 1;
}

}  // namespace

TEST_CASE("OpenBLAS is held at one thread, and restored" * doctest::skip(!has_posix_threads())) {
  const Problem<> x(30, 25, 2, 0.7);
  Data data;
  Fit fit;
  REQUIRE_OK(x.sparse(data));
  const int before = blas_threads();
  openblas<void(int)>("set_num_threads")(2);

  int during = 0;
  auto options = sized<lrcore_options>();
  options.context = &during;
  options.progress = [](void* during, int64_t, double) {
    return *static_cast<int*>(during) = blas_threads();
  };
  REQUIRE_OK(lrcore_admira(data, 2, &options, fit.out()));
  CHECK((during == 1 && blas_threads() == 2));
  openblas<void(int)>("set_num_threads")(before);
}
#endif
