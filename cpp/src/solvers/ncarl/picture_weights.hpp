// What a picture's penalty learns from the picture. All channels share it.
#pragma once

#include "solvers/ncarl/picture.hpp"

namespace lrcore {

// K = xx d_xx + yy d_yy + xy d_xy at each pixel: the Laplacian where the gradients around it point
// every way, and nearly twice the second derivative along an edge. It is the Laplacian on the
// border.
struct Steering {
  Plane xx, yy, xy;
};

Steering steering_of(const Picture& picture);

// The rank penalty tr(G (I - F F') G') of the differences G between neighbouring lines. It is 1
// beyond G's leading right singular vectors, and falls along them as one over the singular value.
struct LinePatterns {
  Factor<double> of_rows, of_cols;  // F: the first is as long as a row, the second as a column.
};

LinePatterns patterns_of(const Picture& picture);

}  // namespace lrcore
