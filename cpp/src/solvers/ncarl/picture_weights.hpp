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

struct Window {
  Index top, left, height, width;
};

// The squares of a grid that hold a gap, or a neighbour of one.
std::vector<Window> windows_near_gaps(const Picture& picture);

// Over all pixels, summed over the channels.
double mean_squared_gradient(const Picture& picture);

// Sets K in these windows. `mean` is that mean.
void steer(const Picture& picture, const std::vector<Window>& windows, double mean,
           const Steering& K);

// The rank penalty tr(G (I - F F') G') of the differences G between neighbouring lines. It is 1
// beyond G's leading right singular vectors, and falls along them as one over the singular value.
struct LinePatterns {
  Factor<double> of_rows, of_cols;  // F: the first is as long as a row, the second as a column.
};

LinePatterns patterns_of(const Picture& picture);

}  // namespace lrcore
