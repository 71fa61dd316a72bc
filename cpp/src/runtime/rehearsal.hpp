// Predicting the time on more cores than there are. benchmarks/cores.py uses it.
#pragma once

#include <functional>

#include "lrcore/index.hpp"

namespace lrcore {

// Of the parallel loops, in seconds of processor time.
struct LoopTimes {
  double work = 0;  // Of all their tasks.
  double span = 0;  // Until each loop's last task would end, were every thread to have a core.
  Index loops = 0;
};

// Runs the job with its loops split as for thread_count() threads, but all on this one.
LoopTimes rehearse(const std::function<void()>& job);

}  // namespace lrcore
