// What the process's surroundings say of threads: how many, where, and how many BLAS may start.
// OpenMP runs none of the core's loops. It is only asked, so that its settings apply.
#pragma once

#include <thread>
#include <vector>

namespace lrcore {

// The processors of all OpenMP's places, if it binds threads to them; otherwise none. It pins the
// first thread to a single place, and a thread that is started from there would inherit that.
std::vector<int> bound_processors();

// Lets a thread run on any of these. With none, it stays as it is. Its maker calls this, since the
// thread itself would first have to wait for a turn on the maker's processor.
void run_on(std::thread& thread, const std::vector<int>& processors);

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
