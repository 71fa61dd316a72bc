// The threads that help one caller with its loops.
//
// Cores are often shared, so nobody waits for a thread to arrive. The caller starts on a loop at
// once, helpers take whatever tasks are left when they wake, and the loop ends when its tasks have.
// A thread with nothing to do spins only for about as long as sleeping and waking would take.
#pragma once

#include <functional>

#include "lrcore/index.hpp"

namespace lrcore {

// Runs task(0), ..., task(count - 1) on this thread and up to threads - 1 others. It must not
// throw.
void share_tasks(Index count, int threads, const std::function<void(Index)>& task);

}  // namespace lrcore
