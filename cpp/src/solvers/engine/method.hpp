// What a method shows the driver.
#pragma once

#include "lrcore/low_rank.hpp"

namespace lrcore {

struct Progress {
  double residual;          // Relative.
  bool stationary = false;  // To the accuracy that the method was asked for.
  bool stuck = false;       // No further step is possible.
};

template <class T>
class Method {
 public:
  virtual ~Method() = default;

  virtual Progress progress() const = 0;
  virtual void step() = 0;
  virtual LowRank<T> iterate() const = 0;

  // The driver marks the iterate of least residual, and asks for it if the method does not
  // converge. A method whose iterates only improve says so instead.
  virtual void mark_best() {}
  virtual LowRank<T> best() const { return iterate(); }
  virtual bool latest_is_best() const { return false; }
};

}  // namespace lrcore
