// What the process's surroundings say of threads: how many, where, and how many BLAS may start.
// OpenMP runs none of the core's loops. It is only asked, so that its settings apply.
#pragma once

#include <vector>

namespace lrcore {

// The processors of all OpenMP's places, if it binds threads to them; otherwise none. It pins the
// first thread to a single place, and a thread that is started from there would inherit that.
std::vector<int> bound_processors();

// Lets this thread run on any of these. With none, it stays as it is.
void run_on(const std::vector<int>& processors);

// A BLAS that is built on OpenMP has a limit for each thread. This holds the present one's at 1.
class SerialBlasHere {
 public:
  SerialBlasHere();
  ~SerialBlasHere();
  SerialBlasHere(const SerialBlasHere&) = delete;

 private:
  int found_;
};

}  // namespace lrcore
