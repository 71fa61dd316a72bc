// Problems and measures for the tests, in plain Eigen. The tests see only the public headers.
#pragma once

#include <doctest/doctest.h>

#include <lrcore/mask.hpp>
#include <lrcore/runtime.hpp>
#include <random>
#include <vector>

using namespace lrcore;
using Dense = Matrix<double>;

inline Dense gaussian(Index rows, Index cols, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  return Dense::NullaryExpr(rows, cols, [&] { return normal(random); });
}

inline Dense of_rank(Index rows, Index cols, Index rank) {
  return gaussian(rows, rank, 1).lazyProduct(gaussian(rank, cols, 2));
}

inline Factor<double> factor(const Dense& a) { return Factor<double>(ConstView<double>(a)); }

inline Dense formed(const LowRank<double>& x) {
  return Dense(x.U.eigen() * x.s.asDiagonal()).lazyProduct(x.V.eigen().transpose());
}

inline double error(const Dense& estimate, const Dense& truth) {
  return (estimate - truth).norm() / truth.norm();
}

// A random share of a matrix's entries, row by row.
struct Sampled {
  Sampled(const Dense& matrix, double share) : rows(matrix.rows()), cols(matrix.cols()) {
    std::mt19937 random(3);
    for (Index i = 0; i < rows; ++i) {
      for (std::int32_t j = 0; j < cols; ++j) {
        if (random() > share * random.max()) continue;
        indices.push_back(j);
        values.push_back(matrix(i, j));
      }
      offsets.push_back(indices.size());
    }
  }

  CompressedRows positions() const { return {rows, cols, offsets.data(), indices.data()}; }
  Mask<double> mask() const { return {positions(), 3}; }
  Measurements<double> b() const { return {values.begin(), values.end()}; }

  Dense with_gaps_as(double filler) const {
    Dense matrix = Dense::Constant(rows, cols, filler);
    for (Index i = 0; i < rows; ++i) {
      for (Index k = offsets[i]; k < offsets[i + 1]; ++k) matrix(i, indices[k]) = values[k];
    }
    return matrix;
  }

  Index rows, cols;
  std::vector<Index> offsets{0};
  std::vector<std::int32_t> indices;
  std::vector<double> values;
};
