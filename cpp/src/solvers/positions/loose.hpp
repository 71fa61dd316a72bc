// Which points the distances cannot fix, whatever their values.
#pragma once

#include "solvers/positions/graph.hpp"

namespace lrcore::positions {

// Points that hang on the rest by at most `dim` others can be mirrored in the plane through those.
// The rest is `fixed` if that has more than `dim` nodes, and otherwise the largest part found. If
// that has no more distances than unknowns, it is loose too. Points that pass may still be loose.
Nodes loose_points(const Graph& graph, Index dim, const Nodes& fixed);

}  // namespace lrcore::positions
