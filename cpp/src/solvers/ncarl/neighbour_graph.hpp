// NCARL's graph. With l_(1) <= l_(2) <= ... the squared distances from column i, itself included,
//
//     S_ij = (l_(k+1) - l_ij) / sum_(v <= k) (l_(k+1) - l_(v))    for the k nearest j.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "lrcore/ncarl.hpp"
#include "runtime/parallel.hpp"
#include "solvers/ncarl/tuning.hpp"

namespace lrcore {

// From the columns' Gram matrix. Ties go to the lower index.
inline NeighbourGraph nearest_neighbours(const ConstView<double>& gram, Index k) {
  const Index n = gram.rows();
  const SmallVector squares = gram.eigen().diagonal();
  const double all_tied = tuning::kTiedDistances * k * squares.mean();
  NeighbourGraph graph{Matrix<Index>(n, k), Matrix<double>(n, k)};

  Blocks(n, 4 * n, 32).for_each([&](Index first, Index count) {
    std::vector<std::pair<double, Index>> distances(n);
    for (Index i = first; i < first + count; ++i) {
      for (Index j = 0; j < n; ++j) {
        distances[j] = {std::max(squares[i] + squares[j] - 2 * gram.row(i)[j], 0.0), j};
      }
      std::partial_sort(distances.begin(), distances.begin() + k + 1, distances.end());
      auto weights = graph.weights.row(i);
      for (Index v = 0; v < k; ++v) {
        graph.neighbours(i, v) = distances[v].second;
        weights[v] = distances[k].first - distances[v].first;
      }
      if (weights.sum() <= all_tied) weights.setOnes();
      weights /= weights.sum();
    }
  });
  return graph;
}

// out += weight L, for the Laplacian L of (S + S') / 2.
inline void add_laplacian(const NeighbourGraph& graph, double weight, const View<double>& out) {
  for (Index i = 0; i < graph.weights.rows(); ++i) {
    for (Index v = 0; v < graph.weights.cols(); ++v) {
      const Index j = graph.neighbours(i, v);
      if (j == i) continue;
      const double link = weight * graph.weights(i, v) / 2;
      out.row(i)[i] += link;
      out.row(j)[j] += link;
      out.row(i)[j] -= link;
      out.row(j)[i] -= link;
    }
  }
}

}  // namespace lrcore
