// A family of kernels is a table of functions, with one copy per instruction set. Its header
// declares the table, and a source file under simd/ defines `LRCORE_LEVEL::name`.
#pragma once

#define LRCORE_DECLARE_KERNELS(Table, name) \
  namespace baseline {                      \
  extern const Table name;                  \
  }                                         \
  namespace avx2 {                          \
  extern const Table name;                  \
  }                                         \
  namespace avx512 {                        \
  extern const Table name;                  \
  }

// The copy for the level in use. It needs lrcore/runtime.hpp.
#ifdef LRCORE_X86_KERNELS
#define LRCORE_ACTIVE_KERNELS(name)                          \
  (simd_level() == SimdLevel::avx512 ? kernels::avx512::name \
   : simd_level() == SimdLevel::avx2 ? kernels::avx2::name   \
                                     : kernels::baseline::name)
#else
#define LRCORE_ACTIVE_KERNELS(name) (kernels::baseline::name)
#endif
