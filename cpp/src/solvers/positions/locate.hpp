// Points from some of their distances.
#pragma once

#include "lrcore/iteration.hpp"
#include "solvers/positions/graph.hpp"

namespace lrcore::positions {

struct Anchors {
  Nodes nodes;
  Points places;  // It has the columns of the result, even if it has no rows.
};

struct Located {
  Solution<double> solution;  // Its U is the points, as is that of an observer's iterate.
  Nodes loose;
  Index pieces;  // Of the graph, with the anchors joined, and without the points that have no edge.
  // A distance d was taken to have an error in proportion to d + this, which may be infinite.
  double error_offset;
};

// No pair may have two edges, and the lengths must be near 1. A piece without anchors is centred.
Located locate(Index nodes, std::vector<Edge> edges, const Anchors& anchors,
               const Controls<double>& controls);

}  // namespace lrcore::positions
