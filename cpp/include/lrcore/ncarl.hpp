// Li, Zhang and Zhang, "Matrix Completion via Non-Convex Relaxation and Adaptive Correlation
// Learning" (2023), doi:10.1109/TPAMI.2022.3157083. It needs no rank, and works on dense matrices
// in double precision.
#pragma once

#include "lrcore/iteration.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

struct NcarlOptions {
  double graph_weight = 0;  // The paper's alpha, over its gamma if that is not zero.
  Index neighbours = 10;    // A column counts as one of its own.
  double gamma = 0;         // Zero keeps the observations exactly.
  bool link_rows = false;   // Instead of columns.
};

// Row i lists the neighbours of column i, and weights for them that sum to 1.
struct NeighbourGraph {
  Matrix<Index> neighbours;
  Matrix<double> weights;
};

// The solution has as many terms as the shorter side. Its history is the relative change that each
// iteration made, and the tolerance applies to that.
template <class T>
struct NcarlSolution {
  Solution<T> solution;
  NeighbourGraph graph;
};

template <class T>
NcarlSolution<T> ncarl(const Mask<T>& mask, Measurements<T> b, const NcarlOptions& options,
                       const Controls<T>& controls);

// For a picture, whose neighbouring pixels are alike. Each pixel has `channels` consecutive
// columns, and each channel needs an observation. The observations are kept. The history is the
// root mean square change of the gaps, over the standard deviation of the observations.
template <class T>
Solution<T> ncarl_smooth(const Mask<T>& mask, Measurements<T> b, Index channels,
                         const Controls<T>& controls);

}  // namespace lrcore
