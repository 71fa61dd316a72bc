// What observations leave undetermined. Python and the C interface both judge a fit by this.
#pragma once

#include "lrcore/mask.hpp"

namespace lrcore {

struct Shortfall {
  // Those with fewer observations than the rank, or outside the piece that has the most.
  std::vector<Index> rows, cols;
  Index pieces;  // That have observations.
};

// At rank zero it lists only the lines outside that piece, among which are the empty ones.
Shortfall shortfall_of(const Coverage& coverage, Index rank);

// Of observations that are known to be connected.
Coverage one_piece(std::vector<Index> row_counts, std::vector<Index> col_counts);

// The lines that a robust fit cannot vouch for. Their support is how many of their entries it fits.
// Any `rank` of them can be fitted, so fitting no more proves nothing, unless they are all.
std::vector<Index> swamped_lines(const std::vector<Index>& counts,
                                 const std::vector<double>& support, Index rank);

}  // namespace lrcore
