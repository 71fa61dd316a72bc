// Checks of what a C caller passes. Each error names the argument as lrcore.h does.
#pragma once

#include <complex>
#include <sstream>
#include <stdexcept>

#include "c/handles.hpp"

namespace lrcore::c {

// An error with a status of its own. The standard exceptions get theirs by their type.
struct Failure : std::runtime_error {
  Failure(lrcore_status status, const std::string& message)
      : std::runtime_error(message), status(status) {}
  lrcore_status status;
};

template <class... Parts>
std::string text_of(const Parts&... parts) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw std::invalid_argument(text_of(parts...));
}

// Calls work(T{}) for the scalar type T that this names.
template <class Work>
auto by_type(lrcore_type type, const Work& work) {
  if (type == LRCORE_FLOAT32) return work(float{});
  if (type == LRCORE_FLOAT64) return work(double{});
  if (type == LRCORE_COMPLEX64) return work(std::complex<float>{});
  if (type == LRCORE_COMPLEX128) return work(std::complex<double>{});
  refuse("type is ", type, "; it must be LRCORE_FLOAT32, LRCORE_FLOAT64, LRCORE_COMPLEX64 or ",
         "LRCORE_COMPLEX128");
}

template <class Pointer>
Pointer not_null(const char* name, Pointer pointer) {
  if (!pointer) refuse(name, " is NULL");
  return pointer;
}

template <class T>
const T* array_of(const char* name, const void* array) {
  if (reinterpret_cast<std::uintptr_t>(not_null(name, array)) % alignof(T) != 0) {
    refuse(name, " is not aligned to ", alignof(T), " bytes");
  }
  return static_cast<const T*>(array);
}

template <class T>
T* writable_array_of(const char* name, void* array) {
  return const_cast<T*>(array_of<T>(name, array));
}

template <class T>
bool is_finite(T value) {
  return std::isfinite(std::real(value)) && std::isfinite(std::imag(value));
}

inline constexpr Index kLongestSide = INT32_MAX;

inline Index in_range(const char* name, Index value, Index low, Index high = INT64_MAX) {
  if (value < low && high == INT64_MAX) refuse(name, " is ", value, "; it must be at least ", low);
  if (value < low || value > high) {
    refuse(name, " is ", value, "; it must be from ", low, " to ", high);
  }
  return value;
}

// Returns their number.
Index check_positions(const CompressedRows& positions);

// All but the values themselves, whose rules depend on the solver.
void check_layout(const lrcore_data& data);

}  // namespace lrcore::c
