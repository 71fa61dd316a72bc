#include "solvers/engine/quartic.hpp"

#include <cmath>

namespace lrcore {

// Bisection on the slope. The closed form of a cubic's roots cancels when the high terms vanish,
// and near convergence they do.
double downhill_minimum(const Quartic& c) {
  if (c[0] > 0) return -downhill_minimum({-c[0], c[1], -c[2], c[3]});
  const auto slope = [&](double t) {
    return c[0] + t * (2 * c[1] + t * (3 * c[2] + t * 4 * c[3]));
  };
  if (!(slope(0) < 0)) return 0;

  // Up to `low`, each of the three higher terms is at most a quarter of the first in size.
  double low = std::fmin(-c[0] / (8 * std::fabs(c[1])),
                         std::fmin(std::sqrt(-c[0] / (12 * std::fabs(c[2]))),
                                   std::cbrt(-c[0] / (16 * std::fabs(c[3])))));
  double high = 1.5 * low;
  while (high > 0 && std::isfinite(high) && slope(high) < 0) {
    low = high;
    high *= 1.5;
  }
  if (!std::isfinite(high)) return 0;

  for (int halving = 0; halving < 52; ++halving) {
    const double middle = (low + high) / 2;
    (slope(middle) < 0 ? low : high) = middle;
  }
  return low;
}

}  // namespace lrcore
