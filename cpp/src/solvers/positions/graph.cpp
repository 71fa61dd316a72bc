#include "solvers/positions/graph.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

#include "lrcore/runtime.hpp"

namespace lrcore::positions {

Graph::Graph(Index nodes, const std::vector<Edge>& edges)
    : offsets(nodes + 1), ends(2 * edges.size()), lengths(2 * edges.size()) {
  for (const Edge& edge : edges) ++offsets[edge.from + 1], ++offsets[edge.to + 1];
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
  Nodes next = offsets;
  for (const auto& [from, to, length] : edges) {
    const Index k = next[from]++, l = next[to]++;
    ends[k] = static_cast<std::int32_t>(to), ends[l] = static_cast<std::int32_t>(from);
    lengths[k] = lengths[l] = length;
  }
}

Graph::Graph(const Graph& whole, const Nodes& nodes, const Nodes& places) : offsets{0} {
  for (const Index i : nodes) offsets.push_back(offsets.back() + whole.degree(i));
  ends.resize(offsets.back());
  lengths.resize(offsets.back());
  Index next = 0;
  for (const Index i : nodes) {
    for (Index k = whole.offsets[i]; k < whole.offsets[i + 1]; ++k, ++next) {
      ends[next] = static_cast<std::int32_t>(places[whole.ends[k]]);
      lengths[next] = whole.lengths[k];
    }
  }
}

std::vector<Nodes> pieces_of(const Graph& graph) {
  std::vector<Nodes> pieces;
  std::vector<bool> seen(graph.size());
  for (Index first = 0; first < graph.size(); ++first) {
    if (seen[first]) continue;
    seen[first] = true;
    Nodes& piece = pieces.emplace_back(1, first);
    for (std::size_t next = 0; next < piece.size(); ++next) {
      for (Index k = graph.offsets[piece[next]]; k < graph.offsets[piece[next] + 1]; ++k) {
        if (!seen[graph.ends[k]]) seen[graph.ends[k]] = true, piece.push_back(graph.ends[k]);
      }
    }
    if (piece.size() > pieces[0].size()) piece.swap(pieces[0]);
  }
  return pieces;
}

// Dijkstra's method.
Eigen::ArrayXd paths_from(const Graph& graph, Index source) {
  poll_interrupt();
  Eigen::ArrayXd paths = Eigen::ArrayXd::Constant(graph.size(), HUGE_VAL);
  std::priority_queue<std::pair<double, Index>> nearest;  // By the negated length.
  for (nearest.emplace(paths[source] = 0, source); !nearest.empty();) {
    const auto [negated, i] = nearest.top();
    nearest.pop();
    if (-negated > paths[i]) continue;
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1]; ++k) {
      const double path = paths[i] + graph.lengths[k];
      if (path < paths[graph.ends[k]])
        nearest.emplace(-(paths[graph.ends[k]] = path), graph.ends[k]);
    }
  }
  return paths;
}

}  // namespace lrcore::positions
