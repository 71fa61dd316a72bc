// Bringing a table's columns to one scale, and setting aside the cells that would spoil it.
#pragma once

#include "lrcore/complete.hpp"
#include "solvers/bayes/cells.hpp"

namespace lrcore {

struct ColumnScales {
  Units units;
  SmallVector counts;  // Over all shards, without the cells that are set aside.
};

// It flags in `cells` those that are gross errors.
ColumnScales find_units(Cells& cells, std::optional<bool> shared);

// Flags the cells that are far outside their column, in a row that is otherwise ordinary. A column
// with no scale has none.
void set_aside_gross_errors(Cells& cells, const SmallVector& centre, const SmallVector& scale);

}  // namespace lrcore
