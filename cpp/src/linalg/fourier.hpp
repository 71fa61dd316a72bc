// The discrete Fourier transform of each column of a matrix, in real and orthogonal form.
//
// The length is split into radices, as Cooley and Tukey split it. Each stage then multiplies blocks
// of whole rows by small dense matrices, so that BLAS takes all the columns at once. The
// largest prime factor, if it is large, becomes a convolution instead, as Rader made it.
#pragma once

#include <memory>
#include <vector>

#include "lrcore/matrix.hpp"

namespace lrcore {

inline constexpr double kPi = EIGEN_PI;

class Fourier {
 public:
  explicit Fourier(Index length);

  // In multiply-adds for each column.
  static double cost(Index length);

  Index length() const { return static_cast<Index>(frequencies_.size()); }
  // Of each row of a spectrum, in cycles per length. They are in no order. All but 0 and length / 2
  // have two adjacent rows, for the cosine and the sine.
  const std::vector<Index>& frequencies() const { return frequencies_; }

  void forward(const Matrix<float>& signals, Matrix<float>& spectrum, Matrix<float>& scratch) const;
  void backward(Matrix<float>& spectrum_then_signals, Matrix<float>& scratch) const;

 private:
  struct Block {
    Index first_row;
    Matrix<float> matrix;
  };
  class LargePrime;
  struct Stage {
    Index run;  // So many rows of the data count as one row of a block.
    std::vector<Block> blocks;
    std::shared_ptr<const LargePrime> prime = {};  // In their place.

    void apply(char op, const Matrix<float>& in, Matrix<float>& out) const;
  };

  std::vector<Stage> stages_;
  std::vector<Index> frequencies_;
};

}  // namespace lrcore
