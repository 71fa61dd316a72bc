#include "operators/robust/top_fraction.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

TopFraction::TopFraction(const TiledPattern& pattern, double fraction) : fraction_(fraction) {
  require_share("outlier_fraction", fraction);
  if (fraction == 0) return;
  rows_ = {pattern.by_row().offsets, Buffer<Index>(pattern.size())};
  cols_ = {Buffer<Index>(pattern.cols() + 1, 0), Buffer<Index>(pattern.size())};
  for (Index j = 0; j < pattern.cols(); ++j) {
    cols_.offsets[j + 1] = cols_.offsets[j] + pattern.col_count(j);
  }

  Buffer<Index> next_in_row = rows_.offsets, next_in_col = cols_.offsets;
  pattern.for_each_tile([&](const PlacedTile& tile, Index) {
    for (Index k = 0; k < tile.size; ++k) {
      const Index position = tile.first_entry + k;
      rows_.positions[next_in_row[tile.first_row + tile.entries[k].row]++] = position;
      cols_.positions[next_in_col[tile.first_col + tile.entries[k].col]++] = position;
    }
  });
  // Threads meet a line's tiles out of order. Positions ascend along any row or column.
  for (Lines* lines : {&rows_, &cols_}) {
    const Index count = static_cast<Index>(lines->offsets.size()) - 1;
    Blocks(count, 8 * pattern.size() / count, 64).for_each([&](Index first, Index size) {
      Index* positions = lines->positions.data();
      for (Index i = first; i < first + size; ++i) {
        std::stable_sort(positions + lines->offsets[i], positions + lines->offsets[i + 1]);
      }
    });
  }
}

template <class T>
void TopFraction::vote(const Lines& lines, const Buffer<T>& values, bool spare_ties,
                       Buffer<std::uint8_t>& votes) const {
  const Index count = static_cast<Index>(lines.offsets.size()) - 1;
  Blocks(count, 16 * values.size() / count, 16).for_each([&](Index first, Index size) {
    Buffer<T> sizes, sorted;
    for (Index i = first; i < first + size; ++i) {
      const Index* positions = lines.positions.data() + lines.offsets[i];
      const Index length = lines.offsets[i + 1] - lines.offsets[i];
      if (length == 0) continue;
      sizes.resize(length);
      for (Index k = 0; k < length; ++k) sizes[k] = std::abs(values[positions[k]]);

      // 0.14 * 100 rounds to just above 14.
      const auto quota = static_cast<Index>(std::ceil(fraction_ * length * (1 - 1e-14)));
      sorted = sizes;
      std::nth_element(sorted.begin(), sorted.begin() + quota - 1, sorted.end(), std::greater<T>());
      const T least = sorted[quota - 1];
      Index ties = std::count(sorted.begin(), sorted.begin() + quota, least);
      if (spare_ties && std::count(sorted.begin() + quota, sorted.end(), least) > 0) ties = 0;
      for (Index k = 0; k < length; ++k) {
        votes[positions[k]] += sizes[k] == least ? ties-- > 0 : sizes[k] > least;
      }
    }
  });
}

template <class T>
Buffer<std::uint8_t> TopFraction::select(const Buffer<T>& values, bool spare_ties) const {
  Buffer<std::uint8_t> votes(values.size(), 0);
  if (fraction_ == 0) return votes;
  vote(rows_, values, spare_ties, votes);
  vote(cols_, values, spare_ties, votes);
  for (std::uint8_t& count : votes) count /= 2;
  return votes;
}

#define LRCORE_INSTANTIATE(T) \
  template Buffer<std::uint8_t> TopFraction::select(const Buffer<T>&, bool) const;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
