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

// The same for the median, which lies midway between the middle two of an even number.
inline double median_of(std::vector<double>& values) {
  const double upper = quantile(values, 0.5);
  if (values.empty() || values.size() % 2) return upper;
  return *std::max_element(values.begin(), values.begin() + values.size() / 2) / 2 + upper / 2;
}

}  // namespace lrcore
