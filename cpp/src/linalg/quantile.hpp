#pragma once

#include <algorithm>
#include <vector>

#include "lrcore/index.hpp"

namespace lrcore {

// The value above this share of them, or zero if there are none. It reorders them.
inline double quantile(std::vector<double>& values, double share) {
  if (values.empty()) return 0;
  const auto place = values.begin() + static_cast<Index>(share * values.size());
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace lrcore
