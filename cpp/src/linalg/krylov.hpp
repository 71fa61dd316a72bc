// How large a Krylov basis is, and what a restart keeps, for both kinds of Lanczos.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "linalg/tall.hpp"

namespace lrcore::krylov {

inline Index round_up(Index value, Index step) { return (value + step - 1) / step * step; }

// Narrow blocks need a deep basis to separate close values. Blocks as wide as the count do not.
inline Index capacity(Index count, Index block) {
  const Index room = block >= count ? 4 * block : std::max({2 * count, 10 * block, Index{24}});
  return round_up(count + room, block);
}

// The wanted Ritz vectors and a third of the rest, which widens the gap that sets the rate.
inline Index kept(Index count, Index capacity, Index block) {
  return round_up(count + (capacity - count) / 3, block);
}

// A cluster of more values than a restart keeps would take thousands of restarts to resolve. So
// when they are not getting there, the basis doubles, as far as a modest amount of memory allows.
// Call it when the basis, of vectors this long, is full. Returns false if it must restart instead.
inline bool enlarge(Index& capacity, int& restarts, Index length, Index scalar_bytes) {
  constexpr int kRestartsPerSize = 16;
  constexpr double kMostBytes = 256 << 20;
  const double doubled = 2.0 * capacity * (length + 16 * capacity) * scalar_bytes;
  if (++restarts < kRestartsPerSize || doubled > kMostBytes) return false;
  restarts = 0;
  capacity *= 2;
  return true;
}

// Calls visit(first column, slice). Products with the slices write a matrix out, a part at a time.
template <class T, class Visit>
void for_each_slice_of_identity(Index side, const Visit& visit) {
  constexpr Index kWidth = 16;
  for (Index first = 0; first < side; first += kWidth) {
    const Factor<T> slice(side, std::min(kWidth, side - first));
    set_diagonal_to_one(slice.row_range(first, slice.cols()));
    visit(first, slice);
  }
}

// Whether T holds sums of terms of this magnitude, and their rounding errors, with room to spare.
template <class T>
bool is_in_range(double magnitude) {
  return magnitude > std::numeric_limits<T>::min() / (epsilon<T> * epsilon<T>) &&
         magnitude < std::numeric_limits<T>::max() * epsilon<T>;
}

// The power of two by which to divide products of this magnitude, so that no square overflows.
// Ordinary magnitudes are left alone, which saves a pass over every product.
inline int exponent_to_remove(double magnitude) {
  const int exponent = exponent_of(magnitude);
  return std::abs(exponent) > 12 ? exponent : 0;
}

}  // namespace lrcore::krylov
