// The quadratic penalty on one channel X, as a function of its gaps:
//
//     |K X|^2 + mu tr(G (I - F F') G') + the same for the columns,
//
// where G has the differences between neighbouring rows. See picture_weights.hpp for K and F.
#pragma once

#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "lrcore/mask.hpp"
#include "solvers/ncarl/picture_weights.hpp"
#include "solvers/ncarl/tuning.hpp"

namespace lrcore {

// Only their pixels near the gaps are used, so they are made once for all the steps.
struct PenaltyPlanes {
  PenaltyPlanes(Index height, Index width)
      : move(height, width), K{move, move, move}, bent{move, move, move} {}

  Plane move;  // A direction, with zeros at the observations.
  Steering K;
  Steering bent;  // K's coefficients times K x.
};

class PicturePenalty {
 public:
  // It borrows all three.
  PicturePenalty(const Channel& channel, const PenaltyPlanes& planes, const LinePatterns& patterns)
      : channel_(channel),
        K_(planes.K),
        F_(patterns),
        gaps_(channel.gaps.positions(), 2 * tuning::kPatterns),
        move_(planes.move),
        bent_(planes.bent) {}

  // The move of the gaps to the least penalty, roughly, by conjugate gradients.
  Buffer<double> descend() const {
    Buffer<double> move(gaps_.size(), 0.0);
    Buffer<double> residual = half_gradient(channel_.x, DenseMap<double>(channel_.x));
    scale(residual, -1);
    Buffer<double> direction = residual;
    double square = dot(residual, residual);
    const double enough = std::pow(tuning::kGapAccuracy, 2) * square;
    for (int step = 0; step < tuning::kMostGapSteps && square > enough; ++step) {
      channel_.gaps.for_each([&](const Pixel& p, Index k) { p.of(move_) = direction[k]; });
      const Buffer<double> image = half_gradient(move_, *gaps_.adjoint(direction));
      const double curvature = dot(direction, image);
      if (!(curvature > 0)) break;
      combine(1.0, move, square / curvature, direction);
      combine(1.0, residual, -square / curvature, image);
      const double last = std::exchange(square, dot(residual, residual));
      combine(square / last, direction, 1.0, residual);
    }
    channel_.gaps.for_each([&](const Pixel& p, Index) { p.of(move_) = 0; });
    return move;
  }

 private:
  // At the gaps. `map` is x again, in the form whose products are quickest.
  Buffer<double> half_gradient(const Plane& x, const LinearMap<double>& map) const {
    Buffer<double> out;
    gaps_.forward({join(bends(map.times(F_.of_rows)), F_.of_cols),
                   join(F_.of_rows, bends(map.adjoint_times(F_.of_cols)))},
                  out);
    channel_.near_gaps.for_each([&](const Pixel& p, Index) {
      const double Kx = p.of(K_.xx) * p.d_xx(x) + p.of(K_.yy) * p.d_yy(x) + p.of(K_.xy) * p.d_xy(x);
      p.of(bent_.xx) = p.of(K_.xx) * Kx;
      p.of(bent_.yy) = p.of(K_.yy) * Kx;
      p.of(bent_.xy) = p.of(K_.xy) * Kx;
    });
    // Each difference is its own adjoint: d_xy because its coefficient is zero on the border.
    channel_.gaps.for_each([&](const Pixel& p, Index k) {
      out[k] = p.d_xx(bent_.xx) + p.d_yy(bent_.yy) + p.d_xy(bent_.xy) +
               tuning::kRankWeight * (out[k] - p.d_xx(x) - p.d_yy(x));
    });
    return out;
  }

  // d_yy of every column.
  static Factor<double> bends(const Factor<double>& a) {
    const Index steps = a.rows() - 1;
    const Matrix<double> slopes = a.eigen().bottomRows(steps) - a.eigen().topRows(steps);
    Factor<double> out(a.rows(), a.cols());
    out.eigen().topRows(steps) = slopes;
    out.eigen().bottomRows(steps) -= slopes;
    return out;
  }

  const Channel& channel_;
  const Steering& K_;
  const LinePatterns& F_;
  const Mask<double> gaps_;
  const Plane& move_;
  const Steering& bent_;
};

}  // namespace lrcore
