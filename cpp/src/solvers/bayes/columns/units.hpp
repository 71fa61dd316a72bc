// Bringing a table's columns to one scale, and setting aside the cells that would spoil it.
#pragma once

#include <optional>

#include "solvers/bayes/columns/column.hpp"

namespace lrcore {

// Finds each column's unit and fences, and the cells' roles. A fence that a logged column had on
// the plain scale still counts against what is not ordinary on the new one.
Summary find_units(Cells& cells, std::optional<bool> shared, Columns& columns);

// The roles of cells, by the columns' fences: for a table and for new rows alike.
Buffer<std::uint8_t> roles_of(const Cells& cells, const Columns& columns);

}  // namespace lrcore
