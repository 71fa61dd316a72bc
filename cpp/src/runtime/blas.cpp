#include "runtime/blas.hpp"

#include <mutex>
#include <stdexcept>

#include "runtime/linked_blas.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

#ifdef LRCORE_LINK_BLAS
#define LRCORE_JOIN(prefix, name) prefix##name
#define LRCORE_PREFIXED(prefix, name) LRCORE_JOIN(prefix, name)
#define LRCORE_LINKED(name) LRCORE_PREFIXED(LRCORE_LAPACK_PREFIX, name)

extern "C" {
#define LRCORE_DECLARE(name) lrcore::signature::name LRCORE_LINKED(name##_);
LRCORE_FOR_BLAS_ROUTINES(LRCORE_DECLARE)
LRCORE_FOR_LAPACK_ROUTINES(LRCORE_DECLARE)
lrcore::Dgejsv LRCORE_LINKED(dgejsv_);
int LRCORE_LINKED(openblas_get_parallel)();
int LRCORE_LINKED(openblas_get_num_threads)();
void LRCORE_LINKED(openblas_set_num_threads)(int);
}
#endif

namespace lrcore {
namespace {

#ifdef LRCORE_LINK_BLAS
#define LRCORE_ADDRESS(name) LRCORE_LINKED(name##_),
BlasTable table{LRCORE_FOR_BLAS_ROUTINES(LRCORE_ADDRESS)
                    LRCORE_FOR_LAPACK_ROUTINES(LRCORE_ADDRESS)};
#else
BlasTable table{};
#endif

#ifdef LRCORE_OPENBLAS
// The limit is the process's, so the last call to leave restores it.
class SerialOpenBlas {
 public:
  SerialOpenBlas() {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (calls_++ == 0) found_ = limit();
    if (found_ != 1) LRCORE_LINKED(openblas_set_num_threads)(1);
  }
  ~SerialOpenBlas() {
    const std::lock_guard<std::mutex> lock(mutex_);
    const bool was_set_meanwhile = limit() != 1;
    if (--calls_ == 0 && !was_set_meanwhile) LRCORE_LINKED(openblas_set_num_threads)(found_);
  }

  static bool applies() { return LRCORE_LINKED(openblas_get_parallel)() == kPosixThreads; }

 private:
  static int limit() { return LRCORE_LINKED(openblas_get_num_threads)(); }

  static constexpr int kPosixThreads = 1;
  static inline std::mutex mutex_;
  static inline int calls_ = 0, found_ = 1;
#ifndef _WIN32
  // A child would wait for ever on a lock that another thread held, be it this one or OpenBLAS's.
  static inline const int fork_handler_ =
      pthread_atfork([] { mutex_.lock(); }, [] { mutex_.unlock(); }, [] { mutex_.unlock(); });
#endif
};
#endif

void with_linked_blas_serial(const std::function<void()>& work) {
#ifdef LRCORE_OPENBLAS
  if (SerialOpenBlas::applies()) {
    const SerialOpenBlas held;
    return work();
  }
#endif
  work();
}

}  // namespace

#ifdef LRCORE_LINK_BLAS
Dgejsv* dgejsv_routine = LRCORE_LINKED(dgejsv_);
#else
Dgejsv* dgejsv_routine = nullptr;
#endif
void (*with_serial_blas)(const std::function<void()>&) = with_linked_blas_serial;

void set_blas_table(const BlasTable& lent) { table = lent; }

bool has_blas() { return table.dgemm; }

const BlasTable& blas() {
  if (!has_blas()) throw std::logic_error("no BLAS: call lrcore::set_blas_table first");
  return table;
}

}  // namespace lrcore
