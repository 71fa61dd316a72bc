// The caller's observations, read where they lie.
#pragma once

#include <vector>

#include "linalg/across.hpp"
#include "lrcore/compressed_rows.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

// It borrows the positions, which are in order and in range, and the values, which are finite.
struct Cells {
  CompressedRows positions;
  const double* values;
  Height height;
  Buffer<std::uint8_t> set_aside;   // A flag for each, or none.
  const double* weights = nullptr;  // A positive one for each, or none.

  Index size_here() const { return positions.offsets[positions.rows]; }
  bool is_set_aside(Index k) const { return !set_aside.empty() && set_aside[k]; }

  // Blocks of rows, for work that may be this many multiply-adds per observation.
  Blocks row_blocks(Index work) const {
    return Blocks(positions.rows, work * (size_here() / positions.rows + 1), 64);
  }

  // Calls add(a row of `width` numbers for its column, the column, the value) on each cell that is
  // not set aside. merge(into, from) joins the tables of two tasks, which begin as `initial`.
  template <class Add, class Merge>
  Matrix<double> by_column(const Eigen::RowVectorXd& initial, const Add& add,
                           const Merge& merge) const {
    const Index size = size_here(), cols = positions.cols;
    // Each task has a table of its own, so there are only as many as the cells can repay.
    const Index tasks = std::clamp<Index>(size / (16 * cols), 1, 2 * useful_threads(8.0 * size));
    std::vector<Matrix<double>> tables(tasks);
    parallel_for(tasks, [&](Index task) {
      Matrix<double>& table = tables[task] = initial.replicate(cols, 1);
      const Index first = size * task / tasks;
      Blocks(size * (task + 1) / tasks - first, 0, 1 << 16).for_each([&](Index start, Index count) {
        for (Index k = first + start; k < first + start + count; ++k) {
          if (!is_set_aside(k))
            add(&table(positions.indices[k], 0), positions.indices[k], values[k]);
        }
      });
    });
    for (Index task = 1; task < tasks; ++task) merge(tables[0], tables[task]);
    if (!height.peers) return std::move(tables[0]);

    const Index numbers = tables[0].size();
    const std::vector<double> all =
        height.peers->gather({tables[0].data(), tables[0].data() + numbers});
    Matrix<double> whole = initial.replicate(cols, 1);
    for (std::size_t at = 0; at < all.size(); at += numbers) {
      merge(whole,
            Matrix<double>(Eigen::Map<const Matrix<double>>(&all[at], cols, initial.size())));
    }
    return whole;
  }
};

}  // namespace lrcore
