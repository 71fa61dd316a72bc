// The gaps given the observations. With x all the values, their mean solves (Q x)_gaps = 0, which
// conjugate gradients do with two Fourier transforms a step. An observation y that has an excess v
// of noise is free too, and adds (x - y) / v to its equation.
#pragma once

#include "solvers/bayes/series/process.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {

// A start for that, over the whole circle. Each gap has the series' mean at its phase of the
// period, which may be 1, plus a straight line through what that leaves.
Matrix<float> first_fill(const Circle& circle, const Matrix<float>& known, Index period);

class Conditional {
 public:
  // It borrows the circle. `known` has NaN in its gaps, and the circle's padding is a gap too.
  // `excess` may be empty.
  Conditional(const Circle& circle, const Matrix<float>& known, const Matrix<float>& excess = {});

  // Each moves the gaps of `values`, which span the circle, from where they are.
  void move_to_mean(const Precision& precision, const Accuracy& accuracy, Matrix<float>& values);
  // With s a draw from the process, a conditional one solves (Q (x + s))_gaps = 0.
  void move_to_draw(const ProcessPrecision& precision, const Accuracy& accuracy, Random& random,
                    Matrix<float>& values);

  // Q x at the last mean, which is zero in the gaps.
  const Matrix<float>& pull() const { return pull_; }

 private:
  void solve(const Precision& precision, const Accuracy& accuracy, const Matrix<float>& targets,
             Matrix<float>& values);

  const Circle& circle_;
  Matrix<float> is_free_, pull_, direction_, product_, scratch_;
  Matrix<float> trust_, noisy_;  // 1 / v and y, or zero. Both are empty if no value has an excess.
};

}  // namespace lrcore::series
