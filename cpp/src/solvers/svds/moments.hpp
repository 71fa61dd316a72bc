// The means and standard deviations of variables, to full precision at any offset and scale.
#pragma once

#include <cmath>
#include <stdexcept>
#include <vector>

#include "linalg/tall.hpp"
#include "lrcore/runtime.hpp"
#include "solvers/svds/tuning.hpp"

namespace lrcore {

template <class T>
struct Moments {
  using Vector = Eigen::Matrix<Wide<T>, Eigen::Dynamic, 1>;

  Moments() = default;
  explicit Moments(Index variables) : shifts(variables), rests(variables), deviations(variables) {}

  // A mean is a shift, which T holds exactly, plus a rest.
  Vector shifts, rests;
  SmallVector deviations;

  Vector means() const { return shifts + rests; }
  // A variable that differs only by its rounding is left as it is, or made small if it is large.
  double divisor(Index j) const {
    const double size = std::abs(shifts[j]);
    if (deviations[j] > tuning::kConstantRoundings * epsilon<T> * size) return deviations[j];
    return deviations[j] > 0 ? std::max(size, 1.0) : 1;
  }

  // From the mean and the mean square of (value - shift) / unit.
  void set(Index j, Wide<T> shift, Wide<T> mean, double square, double unit) {
    shifts[j] = shift;
    rests[j] = unit * mean;
    deviations[j] = unit * std::sqrt(std::max(square - std::norm(mean), 0.0));
  }
};

// Calls add(variable, value) on a dense part, whose rows or columns are variables from the `first`.
template <class T, class Add>
void for_each_value(const ConstView<T>& part, Index first, bool variables_are_rows,
                    const Add& add) {
  for (Index i = 0; i < part.rows(); ++i) {
    if (i % 64 == 0) poll_interrupt();
    const T* row = part.row(i);
    for (Index j = 0; j < part.cols(); ++j) add(first + (variables_are_rows ? i : j), row[j]);
  }
}

// for_each(add) calls add(variable, value) on every value but any zeros, and is called twice. It
// may give different variables to different threads. Throws std::domain_error if a value is not
// finite.
template <class T, class ForEach>
Moments<T> moments_of(Index variables, Index observations, const ForEach& for_each) {
  struct Sums {
    Wide<T> origin = 0, sum = 0;
    double largest = 0, per_unit = 1, square = 0;
    Index count = 0;
  };
  std::vector<Sums> all(variables);
  const auto zeros = [&](const Sums& s) { return static_cast<double>(observations - s.count); };
  const double share = 1.0 / observations;

  // Measured from its first value, a constant's mean is exact.
  for_each([&](Index j, Wide<T> value) {
    Sums& s = all[j];
    if (s.count++ == 0) s.origin = value;
    s.sum += share * (value - s.origin);
    s.largest = std::max(s.largest, std::abs(value));
  });
  for (Sums& s : all) {
    s.origin = static_cast<T>(s.origin * (1 - share * zeros(s)) + s.sum);
    if (!std::isfinite(std::abs(s.origin))) throw std::domain_error(kNotFinite);
    s.per_unit = std::ldexp(
        1.0, -std::max(exponent_of(s.largest), std::numeric_limits<double>::min_exponent));
    s.sum = -zeros(s) * (s.origin * s.per_unit);
    s.square = zeros(s) * std::norm(s.origin * s.per_unit);
  }

  for_each([&](Index j, Wide<T> value) {
    Sums& s = all[j];
    const Wide<T> difference = (value - s.origin) * s.per_unit;
    s.sum += difference;
    s.square += std::norm(difference);
  });
  Moments<T> moments(variables);
  for (Index j = 0; j < variables; ++j) {
    moments.set(j, all[j].origin, share * all[j].sum, share * all[j].square, 1 / all[j].per_unit);
  }
  return moments;
}

}  // namespace lrcore
