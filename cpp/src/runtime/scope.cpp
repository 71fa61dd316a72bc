#include <stdexcept>
#include <utility>

#include "lrcore/runtime.hpp"

namespace lrcore {
namespace {

constexpr std::chrono::milliseconds kInterruptInterval{50};

thread_local ExecutionScope* current_scope = nullptr;

}  // namespace

ExecutionScope::ExecutionScope(int threads, std::function<void()> check_interrupt)
    : threads_(threads),
      check_interrupt_(std::move(check_interrupt)),
      last_check_(std::chrono::steady_clock::now()),
      outer_(current_scope) {
  if (threads < 1) throw std::invalid_argument("the thread count must be at least 1");
  current_scope = this;
}

ExecutionScope::~ExecutionScope() { current_scope = outer_; }

int thread_count() { return current_scope ? current_scope->threads_ : default_thread_count(); }

void poll_interrupt() {
  ExecutionScope* scope = current_scope;
  if (!scope || !scope->check_interrupt_) return;
  if (std::chrono::steady_clock::now() - scope->last_check_ < kInterruptInterval) return;
  scope->check_interrupt_();
  scope->last_check_ = std::chrono::steady_clock::now();
}

}  // namespace lrcore
