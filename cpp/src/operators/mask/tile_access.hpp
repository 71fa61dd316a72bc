// Handing a mask's tiles, and the factor rows that they touch, to the kernels.
#pragma once

#include <numeric>
#include <vector>

#include "kernels/tiled_pattern.hpp"
#include "lrcore/low_rank.hpp"

namespace lrcore {

template <class T>
kernels::Tile sized_for(const PlacedTile& tile, const Factor<T>& factor) {
  return {tile.entries, tile.size, factor.stride()};
}

template <class T>
kernels::Corner<const T> corner(const PlacedTile& tile, const FactorPair<T>& x) {
  return {x.left.row(tile.first_row), x.right.row(tile.first_col)};
}

// Calls visit(tile, partial) on each tile, and returns the sum of the partials.
template <class Sum, class Visit>
Sum sum_over_tiles(const TiledPattern& pattern, const Sum& zero, const Visit& visit) {
  std::vector<Sum> partials(pattern.stripes(), zero);
  pattern.for_each_tile(
      [&](const PlacedTile& tile, Index stripe) { visit(tile, partials[stripe]); });
  return std::accumulate(partials.begin(), partials.end(), zero);
}

}  // namespace lrcore
