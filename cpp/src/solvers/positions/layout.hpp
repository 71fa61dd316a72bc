// Placing points by closed forms: the start, and the moves that descent cannot make.
#pragma once

#include "linalg/random.hpp"
#include "solvers/positions/graph.hpp"

namespace lrcore::positions {

// Classical scaling of the shortest paths among a few far-flung landmarks. Each point is then
// placed by its paths to them. The graph is connected.
Points from_shortest_paths(const Graph& graph, Index dim, Random& random);

// Each point in turn from its neighbours that are placed, the one with the most of them first. It
// drifts where the other does not, but needs no straight paths, and so can go round a bay.
Points by_trilateration(const Graph& graph, const Eigen::ArrayXd& weights, Index dim);

// An order in which each aligned run of 2^k points lies together.
Nodes order_by_place(const Points& x);

// The leading principal coordinates.
Points flattened(const Points& x, Index dim);

// Turns, mirrors and shifts x, to bring these of its rows closest to the targets.
void align(Points& x, const Nodes& rows, const Points& targets);

// Moves each free point to the far side of its neighbours, or to where their distances meet, if
// that lowers its stress. Returns how many it moved.
Index relocate(const Graph& graph, const Eigen::ArrayXd& weights, const Eigen::ArrayXd& freedom,
               Points& x);

}  // namespace lrcore::positions
