#include "runtime/pool.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "runtime/processors.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace lrcore {
namespace {

// About what a sleep and a wake cost together, so spinning can at most double that.
constexpr std::chrono::microseconds kLongestSpin{50};

void relax_processor() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

// Where threads wait for a condition on atomic variables.
class Signal {
 public:
  template <class Condition>
  void wait_until(const Condition& holds) {
    const auto end = std::chrono::steady_clock::now() + kLongestSpin;
    while (!holds() && std::chrono::steady_clock::now() < end) relax_processor();
    if (holds()) return;
    std::unique_lock<std::mutex> lock(mutex_);
    ++sleepers_;
    changed_.wait(lock, holds);
    --sleepers_;
  }

  void notify() {
    if (sleepers_ == 0) return;
    {
      const std::lock_guard<std::mutex> once_they_are_asleep(mutex_);
    }
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<int> sleepers_{0};
};

// The present loop. Whoever lowers `untaken` owns a task, and the loop cannot end before that does.
struct Board {
  std::atomic<Index> untaken{0}, unfinished{0};
  std::atomic<int> helpers_wanted{0};
  std::atomic<bool> closed{false};
  Index count = 0;
  const std::function<void(Index)>* task = nullptr;
  Signal posted, finished;

  void work(int helper) {
    Index left = untaken;
    while (left > 0 && helper < helpers_wanted) {
      if (!untaken.compare_exchange_weak(left, left - 1)) continue;
      (*task)(count - left);
      if (--unfinished == 0) finished.notify();
      left = untaken;
    }
  }
};

class Pool {
 public:
  // Joining as a thread ends could deadlock a loader, so the helpers leave by themselves.
  ~Pool() {
    close();
    for (std::thread& helper : helpers_) helper.detach();
  }

  void run(Index count, int threads, const std::function<void(Index)>& task) {
    const SerialBlasHere as_in_the_helpers;  // Or the bits would depend on who ran a task.
    hire(threads - 1);
    Board& board = *board_;
    board.count = count;
    board.task = &task;
    board.helpers_wanted = threads - 1;
    board.unfinished = count;
    board.untaken = count;
    board.posted.notify();
    board.work(-1);
    board.finished.wait_until([&] { return board.unfinished == 0; });
  }

  bool is_busy() const { return board_->unfinished > 0; }

  void dismiss() {
    close();
    for (std::thread& helper : helpers_) helper.join();
    helpers_.clear();
    board_ = std::make_shared<Board>();
  }

 private:
  // Results do not depend on who runs a task, so a thread that cannot be started is not missed.
  void hire(int wanted) try {
    for (int number = helpers_.size(); number < wanted; ++number) {
      helpers_.emplace_back([board = board_, number] {
        const SerialBlasHere serial;
        while (!board->closed) {
          board->work(number);
          board->posted.wait_until([&] {
            return board->closed || (board->untaken > 0 && number < board->helpers_wanted);
          });
        }
      });
      run_on(helpers_.back(), bound_processors());
    }
  } catch (const std::system_error&) {
  }

  void close() {
    board_->closed = true;
    board_->posted.notify();
  }

  std::shared_ptr<Board> board_ = std::make_shared<Board>();
  std::vector<std::thread> helpers_;
};

thread_local std::unique_ptr<Pool> pool;

#ifndef _WIN32
// A forked child has only the thread that forked. Both processes hire again when they need to.
[[maybe_unused]] const int fork_handler = pthread_atfork(
    [] {
      if (pool && !pool->is_busy()) pool->dismiss();
    },
    nullptr, nullptr);
#endif

}  // namespace

void share_tasks(Index count, int threads, const std::function<void(Index)>& task) {
  if (!pool) pool = std::make_unique<Pool>();
  pool->run(count, threads, task);
}

}  // namespace lrcore
