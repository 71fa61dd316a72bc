// The core's only parallel loops. How a sum is split depends on the sizes and the thread count
// alone, never on timing, so the same call gives the same bits.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "lrcore/index.hpp"
#include "lrcore/runtime.hpp"

namespace lrcore {

// Runs body(0), ..., body(tasks - 1) in any order. The first exception is rethrown in the caller.
void parallel_for(Index tasks, const std::function<void(Index task)>& body);

// How many of thread_count() threads are worth waking for this many multiply-adds.
Index useful_threads(double work);

// Splits [0, size) into blocks that stay in cache, and deals runs of them to tasks.
class Blocks {
 public:
  // `work_per_item` is in multiply-adds, roughly.
  Blocks(Index size, Index work_per_item, Index block_size = 512)
      : size_(size), block_size_(block_size), blocks_((size + block_size - 1) / block_size) {
    // Several tasks per thread absorb a core that is slow or shared.
    const Index threads = useful_threads(static_cast<double>(size) * work_per_item);
    tasks_ = threads == 1 ? 1 : std::min(blocks_, 4 * threads);
  }

  // Calls body(first, count) on each block.
  template <class Body>
  void for_each(const Body& body) const {
    parallel_for(tasks_, [&](Index task) { run(task, body); });
  }

  // Calls body(first, end) on each task's run of blocks, for a body that has something to set up.
  template <class Body>
  void for_each_run(const Body& body) const {
    const auto item = [&](Index task) { return std::min(start(task) * block_size_, size_); };
    parallel_for(tasks_, [&](Index task) { body(item(task), item(task + 1)); });
  }

  // Calls body(first, count, partial) on each block, and returns the sum of the partials.
  template <class Sum, class Body>
  Sum sum(const Sum& zero, const Body& body) const {
    std::vector<Sum> partials(tasks_, zero);
    parallel_for(tasks_, [&](Index task) {
      Sum partial = zero;  // The partials share cache lines.
      run(task, [&](Index first, Index count) { body(first, count, partial); });
      partials[task] = std::move(partial);
    });
    for (Index task = 1; task < tasks_; ++task) partials[0] += partials[task];
    return partials[0];
  }

 protected:
  // Gives the tasks equal shares of work, where work_before(item) ascends from zero.
  template <class Work>
  void balance(const Work& work_before) {
    starts_.assign(tasks_ + 1, blocks_);
    for (Index task = 0, block = 0; task < tasks_; ++task) {
      const Index share = work_before(size_) / tasks_ * task;
      while (block < blocks_ && work_before(block * block_size_) < share) ++block;
      starts_[task] = block;
    }
  }

 private:
  Index start(Index task) const {
    return starts_.empty() ? blocks_ * task / tasks_ : starts_[task];
  }

  template <class Body>
  void run(Index task, const Body& body) const {
    for (Index block = start(task), end = start(task + 1); block < end; ++block) {
      if (block % 8 == 0) poll_interrupt();
      const Index first = block * block_size_;
      body(first, std::min(block_size_, size_ - first));
    }
  }

  Index size_, block_size_, blocks_, tasks_;
  std::vector<Index> starts_;  // Each task's first block, unless they are evenly spaced.
};

}  // namespace lrcore
