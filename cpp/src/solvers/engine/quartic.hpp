#pragma once

#include "lrcore/operator.hpp"

namespace lrcore {

inline double value_at(const Quartic& c, double t) {
  return t * (c[0] + t * (c[1] + t * (c[2] + t * c[3])));
}

// The first minimum that is met going downhill from t = 0, on whichever side that is. Zero if the
// quartic is level there or has no minimum.
double downhill_minimum(const Quartic& quartic);

}  // namespace lrcore
