// Learning a process from series with gaps, by stochastic EM. A sweep draws the gaps given the
// observations, and then improves the process as if they had been seen.
#pragma once

#include "solvers/bayes/series/gaps.hpp"
#include "solvers/bayes/series/process.hpp"

namespace lrcore::series {

// The process's view of every step of every series. An observation loses its white noise.
struct Estimate {
  Matrix<float> values, deviations;
  GapShapes shapes;
};

class Learner {
 public:
  // NaN is a gap. It starts from the guess, except where that has one too.
  Learner(const Matrix<float>& known, const Matrix<float>& guess, const std::vector<Index>& periods,
          Index rank, std::uint64_t seed);

  // The same from a process that has been learned before.
  Learner(const Matrix<float>& known, const Matrix<float>& guess, Process process,
          std::uint64_t seed);

  // A later call goes on from there, and may know more. `excess` is as for a Conditional.
  Estimate fit(const Matrix<float>& known, const Matrix<float>& excess, Index sweeps);

  const Process& process() const { return process_; }
  Matrix<float> factors() const;  // Their conditional means, over the whole circle.

 private:
  Matrix<float> start_from(const Matrix<float>& known, const Matrix<float>& guess) const;
  Matrix<float> spectrum_of(const Matrix<float>& values) const;

  Process process_;
  const Index period_;  // The shortest, or 1.
  const Circle circle_;
  Random random_;
  Matrix<float> draw_, mean_;
};

// For other series, given each one's place in this process. One that has -1 begins as a typical
// one.
Process for_series(const Process& process, const std::vector<Index>& places);

}  // namespace lrcore::series
