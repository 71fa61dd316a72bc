#include "kernels/adjacency.hpp"

#include <algorithm>
#include <limits>

#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

Adjacency checked_copy(const CompressedRows& positions, Index spare) {
  require(std::min(positions.rows, positions.cols) >= 1 &&
              std::max(positions.rows, positions.cols) <= std::numeric_limits<std::int32_t>::max(),
          "each side must be from 1 to 2^31 - 1");
  require(positions.offsets, "the row offsets are null");
  Adjacency copy;
  copy.offsets.assign(positions.offsets, positions.offsets + positions.rows + 1);
  require(copy.offsets[0] == 0 && std::is_sorted(copy.offsets.begin(), copy.offsets.end()),
          "the row offsets must ascend from 0");
  const Index size = copy.offsets.back();
  require(positions.indices || size == 0, "the columns are null");
  copy.indices.resize(size + spare);
  std::int32_t* const indices = copy.indices.data();
  std::fill_n(indices + size, spare, 0);

  const Index length = size / positions.rows + 1;
  Blocks(positions.rows, 2 * length, (1 << 14) / length + 1)
      .for_each([&](Index first, Index count) {
        const Index* offsets = &copy.offsets[first];
        std::copy(positions.indices + offsets[0], positions.indices + offsets[count],
                  indices + offsets[0]);
        for (Index row = 0; row < count; ++row) {
          const std::int32_t *begin = indices + offsets[row], *end = indices + offsets[row + 1];
          require(begin == end || (*begin >= 0 && end[-1] < positions.cols &&
                                   std::adjacent_find(begin, end, std::greater_equal<>()) == end),
                  "the columns must be in range and ascend in each row");
        }
      });
  return copy;
}

}  // namespace lrcore
