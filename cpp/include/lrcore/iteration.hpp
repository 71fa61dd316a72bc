// What every solver takes and returns.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "lrcore/low_rank.hpp"

namespace lrcore {

enum class Status {
  running,     // Seen only by observers.
  tolerance,   // The residual met the tolerance.
  stationary,  // The solver's own test finds no more to gain, as happens with noise.
  max_iter,
  stalled,  // The residual stopped falling, away from a stationary point.
  diverged,
  rank_limit,  // No rank that a search could try met its bound.
  stopped,     // An observer asked to stop.
};

inline const char* name(Status status) {
  constexpr const char* kNames[] = {"running", "tolerance", "stationary", "max_iter",
                                    "stalled", "diverged",  "rank_limit", "stopped"};
  return kNames[static_cast<int>(status)];
}

template <class T>
struct Controls {
  double tolerance = 1e-9;  // On the relative residual, unless a solver says otherwise. Zero also
                            // turns off the other early stops.
  Index max_iter = 1000;
  std::uint64_t seed = 0;

  // Called after each iteration with its relative residual and a function that forms the iterate.
  // Returning true stops the solver; an exception passes through to the solver's caller.
  std::function<bool(double residual, const std::function<LowRank<T>()>& iterate)> observer;
};

template <class T>
struct Solution {
  LowRank<T> x;
  Status status;
  double residual;              // Of x, relative.
  std::vector<double> history;  // The relative residual after each iteration.
};

}  // namespace lrcore
