#include <cstdlib>
#include <stdexcept>
#include <string>

#include "lrcore/runtime.hpp"

namespace lrcore {
namespace {

SimdLevel choose_level() {
  const std::vector<SimdLevel> available = available_simd_levels();
  const char* forced = std::getenv("LRCORE_SIMD");
  if (!forced || !*forced) return available.back();

  std::string names;
  for (SimdLevel level : available) {
    if (std::string(forced) == name(level)) return level;
    names += std::string(names.empty() ? "" : ", ") + name(level);
  }
  throw std::invalid_argument("LRCORE_SIMD is '" + std::string(forced) +
                              "', which is not available here; unset it or choose from " + names);
}

}  // namespace

const char* name(SimdLevel level) {
  return level == SimdLevel::avx512 ? "avx512" : level == SimdLevel::avx2 ? "avx2" : "baseline";
}

std::vector<SimdLevel> available_simd_levels() {
  std::vector<SimdLevel> levels{SimdLevel::baseline};
#ifdef LRCORE_X86_KERNELS
  // These also ask whether the operating system saves the wide registers.
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    levels.push_back(SimdLevel::avx2);
#ifdef LRCORE_WIDE_ON_AVX2
    levels.push_back(SimdLevel::avx512);
#else
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq")) {
      levels.push_back(SimdLevel::avx512);
    }
#endif
  }
#endif
  return levels;
}

SimdLevel simd_level() {
  static const SimdLevel level = choose_level();
  return level;
}

}  // namespace lrcore
