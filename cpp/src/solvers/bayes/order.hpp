// Whether a table's rows, or its columns, are plainly in an order such as that of time.
//
// In a table that is sorted by class, neighbours are alike too, but no more than lines a few places
// apart. So each value is compared with the one before it in its series, and with the sixth
// before. The neighbour must be much the nearer in the mean square. A few jumps between tight
// classes would pass that, so it must also be the nearer more often.
#pragma once

#include "solvers/bayes/table.hpp"

namespace lrcore {

enum class Order {
  none,
  sorted,  // By one series, whose gaps were put at an end. Their place says nothing of them.
  plain,
};

// A glance at a large, dense table's first lines, to spare it the tests of order and of seasons. It
// is false if neighbours there do not correlate beyond chance.
bool may_be_in_order(const Table& table, bool along_rows);

// Along the rows, each column is a series.
Order order_of(const Table& table, bool along_rows);

// Whether each side's lines may lean on their neighbours.
struct Chains {
  bool rows = false, cols = false;
};

}  // namespace lrcore
