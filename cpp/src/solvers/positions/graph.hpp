// The measured distances, as a graph.
#pragma once

#include <cstdint>
#include <vector>

#include "lrcore/matrix.hpp"

namespace lrcore::positions {

using Points = Matrix<double>;  // A row each.
using Nodes = std::vector<Index>;

struct Edge {
  Index from, to;
  double length;
};

// Each edge is listed at both of its ends.
struct Graph {
  Graph(Index nodes, const std::vector<Edge>& edges);

  // Among these nodes, which it numbers in this order. No edge may leave them, and places[i] is
  // where node i stands among them.
  Graph(const Graph& whole, const Nodes& nodes, const Nodes& places);

  Index size() const { return static_cast<Index>(offsets.size()) - 1; }
  Index degree(Index i) const { return offsets[i + 1] - offsets[i]; }

  std::vector<Index> offsets;
  std::vector<std::int32_t> ends;
  Eigen::ArrayXd lengths;
};

// The connected pieces. The first is the largest.
std::vector<Nodes> pieces_of(const Graph& graph);

// The lengths of the shortest paths from one node to all.
Eigen::ArrayXd paths_from(const Graph& graph, Index source);

}  // namespace lrcore::positions
