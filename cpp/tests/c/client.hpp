// What the tests of the C interface share. They see lrcore.h, and nothing else of the library.
#pragma once

#include <doctest/doctest.h>
#include <lrcore.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <random>
#include <string>
#include <vector>

template <class T>
constexpr lrcore_type kTypeOf = std::is_same_v<T, float>                 ? LRCORE_FLOAT32
                                : std::is_same_v<T, double>              ? LRCORE_FLOAT64
                                : std::is_same_v<T, std::complex<float>> ? LRCORE_COMPLEX64
                                                                         : LRCORE_COMPLEX128;

#define REQUIRE_OK(...)                        \
  do {                                         \
    const lrcore_status status = __VA_ARGS__;  \
    INFO(std::string(lrcore_error_message())); \
    REQUIRE(status == LRCORE_OK);              \
  } while (false)

template <class Handle, void (*release)(Handle*)>
struct Owned {
  Owned() = default;
  Owned(const Owned&) = delete;
  ~Owned() { release(handle); }
  operator const Handle*() const { return handle; }
  Handle** out() {
    release(handle);
    return &handle;
  }

  Handle* handle = nullptr;
};
using Data = Owned<lrcore_data, lrcore_data_free>;
using Fit = Owned<lrcore_fit, lrcore_fit_free>;
using Mask = Owned<lrcore_mask, lrcore_mask_free>;

using Solver = lrcore_status(const lrcore_data*, int64_t, const lrcore_options*, lrcore_fit**);
inline Solver* const kSolvers[] = {lrcore_admira, lrcore_complete, lrcore_lrmc, lrcore_svds};

template <class Struct>
Struct sized() {
  Struct zeros{};
  zeros.size = sizeof zeros;
  return zeros;
}

inline lrcore_report report_of(const lrcore_fit* fit) {
  auto report = sized<lrcore_report>();
  REQUIRE_OK(lrcore_fit_report(fit, &report));
  return report;
}

template <class T>
T conjugate(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    return value;
  } else {
    return std::conj(value);
  }
}

template <class T>
std::vector<T> random_values(int64_t count, unsigned seed) {
  std::mt19937 random(seed);
  const auto draw = [&] { return 2.0 * random() / random.max() - 1; };
  std::vector<T> values(count);
  for (T& value : values) {
    value = draw();
    if constexpr (!std::is_floating_point_v<T>) value.imag(draw());
  }
  return values;
}

template <class T>
double relative_error(const std::vector<T>& estimate, const std::vector<T>& truth) {
  double misfit = 0, size = 0;
  for (std::size_t k = 0; k < truth.size(); ++k) {
    misfit += std::norm(estimate.at(k) - truth[k]);
    size += std::norm(truth[k]);
  }
  return std::sqrt(misfit / size);
}

// The matrix P Q', and a random share of its entries, both listed and with NaN for the rest.
template <class T = double>
struct Problem {
  Problem(int64_t rows, int64_t cols, int64_t rank, double share)
      : rows(rows),
        cols(cols),
        P(random_values<T>(rows * rank, 1)),
        Q(random_values<T>(cols * rank, 2)) {
    std::mt19937 random(3);
    for (int64_t i = 0; i < rows; ++i) {
      for (int32_t j = 0; j < cols; ++j) {
        T entry = 0;
        for (int64_t k = 0; k < rank; ++k) entry += P[i * rank + k] * conjugate(Q[j * rank + k]);
        const bool is_seen = random() <= share * random.max();
        whole.push_back(entry);
        with_gaps.push_back(is_seen ? entry : T(NAN));
        if (!is_seen) continue;
        indices.push_back(j);
        values.push_back(entry);
      }
      offsets.push_back(indices.size());
    }
  }

  lrcore_status sparse(Data& data) const {
    return lrcore_data_sparse(kTypeOf<T>, rows, cols, offsets.data(), indices.data(), values.data(),
                              data.out());
  }
  lrcore_status dense(Data& data) const {
    return lrcore_data_dense(kTypeOf<T>, rows, cols, with_gaps.data(), cols, 1, data.out());
  }
  // Every entry is measured, by an operator that copies.
  lrcore_status measured(Data& data) {
    const lrcore_product copy = [](void* self, int64_t, const void* x, void* y) {
      const std::size_t count = static_cast<Problem*>(self)->whole.size();
      std::copy_n(static_cast<const T*>(x), count, static_cast<T*>(y));
      return 0;
    };
    return lrcore_data_measured(kTypeOf<T>, rows, cols, rows * cols, whole.data(), copy, copy, this,
                                data.out());
  }
  lrcore_status implicit(Data& data) {
    return lrcore_data_implicit(kTypeOf<T>, rows, cols, multiply<false>, multiply<true>, this,
                                data.out());
  }

  double error_of(const lrcore_fit* fit) const {
    std::vector<int64_t> i, j;
    for (int64_t k = 0; k < rows * cols; ++k) i.push_back(k / cols), j.push_back(k % cols);
    std::vector<T> estimate(whole.size());
    REQUIRE_OK(lrcore_fit_predict(fit, rows * cols, i.data(), j.data(), 0, estimate.data()));
    return relative_error(estimate, whole);
  }

  int64_t rows, cols;
  std::vector<T> P, Q, whole, with_gaps, values;
  std::vector<int64_t> offsets{0};
  std::vector<int32_t> indices;

 private:
  template <bool IsAdjoint>
  static int multiply(void* self, int64_t width, const void* in, void* out) {
    const auto& A = *static_cast<const Problem*>(self);
    const auto* x = static_cast<const T*>(in);
    auto* y = static_cast<T*>(out);
    std::fill_n(y, (IsAdjoint ? A.cols : A.rows) * width, T{0});
    for (int64_t e = 0; e < A.rows * A.cols; ++e) {
      const int64_t i = e / A.cols * width, j = e % A.cols * width;
      for (int64_t k = 0; k < width; ++k) {
        if (IsAdjoint) {
          y[j + k] += conjugate(A.whole[e]) * x[i + k];
        } else {
          y[i + k] += A.whole[e] * x[j + k];
        }
      }
    }
    return 0;
  }
};
