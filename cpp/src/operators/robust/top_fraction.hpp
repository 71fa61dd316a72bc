#pragma once

#include <cstdint>

#include "kernels/tiled_pattern.hpp"

namespace lrcore {

// Finds the entries whose magnitude is among the ceil(fraction count) largest of their row, and of
// their column too. Of equal magnitudes, the one earlier in the line counts as the larger.
class TopFraction {
 public:
  TopFraction(const TiledPattern& pattern, double fraction);

  // 1 for those entries and 0 for the rest. Both vectors are in tile order. With `spare_ties`, an
  // entry must also be larger than all that are passed over in its lines.
  template <class T>
  Buffer<std::uint8_t> select(const Buffer<T>& values, bool spare_ties = false) const;

 private:
  // Line i has the entries at positions[offsets[i] .. offsets[i + 1]), ascending.
  struct Lines {
    Buffer<Index> offsets, positions;
  };

  // Adds one to the votes of the largest entries of each line.
  template <class T>
  void vote(const Lines& lines, const Buffer<T>& values, bool spare_ties,
            Buffer<std::uint8_t>& votes) const;

  double fraction_;
  Lines rows_, cols_;
};

}  // namespace lrcore
