// Weights say how noisy each measurement is. A residual also holds what the fit has yet to explain,
// which is the same for all. So its variance is
//
//     scale (floor + variance),
//
// where `variance` is the inverse of the weight. Weights that allow for the floor keep a few
// precise measurements from drowning out the rest while components are missing.
#pragma once

#include <Eigen/Core>
#include <cmath>

namespace lrcore {

struct NoiseFloor {
  double scale, floor;

  // Makes these squared errors likelier. Each round minimises a bound on the negative
  // log-likelihood that touches it at the present values, and keeps both terms positive.
  void learn(const Eigen::ArrayXd& variances, const Eigen::ArrayXd& squares, int rounds) {
    double common = scale * floor;
    for (int round = 0; round < rounds; ++round) {
      const Eigen::ArrayXd precisions = (common + scale * variances).inverse(),
                           pulls = squares * precisions.square();
      common *= std::sqrt(pulls.sum() / precisions.sum());
      scale *= std::sqrt((pulls * variances).sum() / (precisions * variances).sum());
    }
    floor = common / scale;
  }
};

}  // namespace lrcore
