// A signal with gaps, whose Hankel matrix has low rank.
#pragma once

#include "lrcore/iteration.hpp"
#include "solvers/hankel/descent.hpp"

namespace lrcore::hankel {

struct Recovered {
  // Of the square matrix. Like an observer's iterate it is a product of factors, and no SVD. For a
  // real signal, its real part is meant.
  Solution<Complex> solution;
  Signal signal;
};

// The samples are odd in number, and near 1 in size. With `choose_rank`, `rank` is the limit.
Recovered recover(const Samples& samples, Index rank, bool choose_rank, const Fft& fft,
                  const Controls<Complex>& controls);

}  // namespace lrcore::hankel
