#pragma once

#include "kernels/adjacency.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

// Blocks of a mask's lines, dealt out by their entries rather than by their number: in real data a
// few lines hold most of the entries.
class LineBlocks : public Blocks {
 public:
  LineBlocks(const Adjacency& lines, Index work_per_entry, Index block_size)
      : Blocks(lines.lines(),
               work_per_entry *
                   (lines.offsets.back() / std::max<Index>(lines.lines(), 1) + kEntriesPerLine),
               block_size) {
    balance([&](Index line) { return lines.offsets[line] + kEntriesPerLine * line; });
  }

 private:
  static constexpr Index kEntriesPerLine = 16;  // What a line costs beyond its entries.
};

}  // namespace lrcore
