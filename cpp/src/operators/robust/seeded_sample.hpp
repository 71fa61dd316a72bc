#pragma once

#include <vector>

#include "linalg/random.hpp"
#include "lrcore/robust_data.hpp"

namespace lrcore {

// The places that a survey samples among so many observations: one from each of equal runs. Unlike
// a survey's own choice, it follows a seed, and is the same however the rows are shared out.
inline std::vector<Index> seeded_sample(Index size, std::uint64_t seed) {
  const Index count = std::min(size, kSampleSize);
  const Random random(seed);
  std::vector<Index> places(count);
  for (Index k = 0; k < count; ++k) {
    const Index first = size * k / count, end = size * (k + 1) / count;
    places[k] = first + random.integer_at(k) % (end - first);
  }
  return places;
}

}  // namespace lrcore
