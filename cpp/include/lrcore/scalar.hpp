// The four scalar types. In comments throughout the core, a prime is the conjugate transpose.
#pragma once

#include <complex>
#include <limits>
#include <type_traits>

namespace lrcore {

template <class T>
using Real = decltype(std::abs(T{}));

template <class T>
constexpr bool is_complex = !std::is_same_v<T, Real<T>>;

// T in double precision, and in single.
template <class T>
using Wide = std::conditional_t<is_complex<T>, std::complex<double>, double>;
template <class T>
using Narrow = std::conditional_t<is_complex<T>, std::complex<float>, float>;

template <class T>
constexpr double epsilon = std::numeric_limits<Real<T>>::epsilon();

}  // namespace lrcore

#define LRCORE_FOR_REAL_SCALARS(APPLY) APPLY(float) APPLY(double)
#define LRCORE_FOR_ALL_SCALARS(APPLY) \
  LRCORE_FOR_REAL_SCALARS(APPLY) APPLY(std::complex<float>) APPLY(std::complex<double>)
