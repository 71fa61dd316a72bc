#pragma once

#include <cmath>
#include <utility>

namespace lrcore {

// Nesterov's weights for the last move: 0 at first, then rising to 1.
class Momentum {
 public:
  double next() {
    const double last = std::exchange(theta_, (1 + std::sqrt(1 + 4 * theta_ * theta_)) / 2);
    return (last - 1) / theta_;
  }
  void restart() { theta_ = 1; }

 private:
  double theta_ = 1;
};

}  // namespace lrcore
