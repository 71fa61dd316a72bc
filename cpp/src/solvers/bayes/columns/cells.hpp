// A table's observations, read where they lie.
#pragma once

#include <cmath>
#include <vector>

#include "linalg/across.hpp"
#include "linalg/random.hpp"
#include "operators/regressions/line_lists.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

enum Role : std::uint8_t {
  kOrdinary,
  kWild,       // Far outside its column, in a row that is not. It counts as a gap.
  kInWildRow,  // Its row is far out as a whole. It informs that row alone.
};

// The positions are in order and in range. If they have no indices, the table is dense: the values
// have a place for every cell, with NaN for a gap, and the offsets only count the observations.
// Each array is borrowed, unless `owner` holds it.
struct Cells {
  CompressedRows positions;
  const double* values;
  Height height;
  const double* weights = nullptr;  // A positive one for each, or none.
  Buffer<std::uint8_t> roles = {};  // None if all are ordinary.
  Buffer<std::uint8_t> held = {};   // Flags those that are held out. None if none is.
  std::shared_ptr<const void> owner = {};

  Index size_here() const { return positions.offsets[positions.rows]; }
  Index count_in(Index row) const { return positions.offsets[row + 1] - positions.offsets[row]; }
  bool is_dense() const { return !positions.indices && size_here() > 0; }
  Index places() const { return is_dense() ? positions.rows * positions.cols : size_here(); }
  Role role(Index k) const { return roles.empty() ? kOrdinary : static_cast<Role>(roles[k]); }
  bool is_held(Index k) const { return !held.empty() && held[k]; }

  // Blocks of rows, for work that may be this many multiply-adds per observation.
  Blocks row_blocks(Index work) const {
    return Blocks(positions.rows, work * (size_here() / std::max<Index>(positions.rows, 1) + 1),
                  64);
  }

  // Calls visit(place, col) on each of a row's, in order.
  template <class Visit>
  void in_row(Index row, const Visit& visit) const {
    if (positions.indices) {
      for (Index k = positions.offsets[row], end = positions.offsets[row + 1]; k < end; ++k)
        visit(k, Index{positions.indices[k]});
    } else if (count_in(row) > 0) {
      // The gaps are passed over first, with no branch that they could mislead.
      constexpr Index kChunk = 128;
      std::int32_t seen[kChunk];
      for (Index left = 0, first = row * positions.cols; left < positions.cols; left += kChunk) {
        Index size = 0;
        for (Index j = left, end = std::min(left + kChunk, positions.cols); j < end; ++j)
          seen[size] = static_cast<std::int32_t>(j), size += !std::isnan(values[first + j]);
        for (Index k = 0; k < size; ++k) visit(first + seen[k], Index{seen[k]});
      }
    }
  }

  // Calls visit(place, row, col) on each, in order.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Index i = 0; i < positions.rows; ++i) {
      if (i % 256 == 0) poll_interrupt();
      in_row(i, [&](Index k, Index j) { visit(k, i, j); });
    }
  }

  // Calls add(a row of numbers for its column, the column, the value) on each ordinary cell.
  // merge(into, from) joins the tables of two tasks or shards, whose rows begin as `initial`.
  template <class Add, class Merge>
  Matrix<double> by_column(const Eigen::RowVectorXd& initial, const Add& add,
                           const Merge& merge) const {
    const Index size = size_here(), cols = positions.cols;
    // Each task has a table of its own, so there are only as many as the cells can repay.
    const Index tasks = std::clamp<Index>(size / (16 * cols), 1, 2 * useful_threads(8.0 * size));
    std::vector<Matrix<double>> tables(tasks);
    parallel_for(tasks, [&](Index task) {
      Matrix<double>& table = tables[task] = initial.replicate(cols, 1);
      const auto row_at = [&](Index share) {
        const Index* offsets = positions.offsets;
        return std::lower_bound(offsets, offsets + positions.rows, size * share / tasks) - offsets;
      };
      double* const sums = table.data();
      const Index width = table.cols();
      for (Index i = row_at(task), end = row_at(task + 1); i < end; ++i) {
        if (i % 256 == 0) poll_interrupt();
        in_row(i, [&](Index k, Index j) {
          if (role(k) == kOrdinary) add(sums + j * width, j, values[k]);
        });
      }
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

inline double uniform_at(const Random& random, Index k) {
  return (random.integer_at(k) >> 11) * 0x1p-53;
}

// Box and Muller's.
inline double normal_at(const Random& random, Index k) {
  return std::sqrt(-2 * std::log1p(-uniform_at(random, 2 * k))) *
         std::cos(8 * std::atan(1.0) * uniform_at(random, 2 * k + 1));
}

// Of so many rows, which stand among the peers' as those of `like` do.
inline Height height_like(const Height& like, Index rows) {
  return {rows, total_before(like, rows),
          static_cast<Index>(total(like, static_cast<double>(rows))), like.peers};
}

// Every shard's, end to end.
inline std::vector<double> gathered(const Height& height, std::vector<double> values) {
  return height.peers ? height.peers->gather(values) : values;
}

// Makes other cells out of a table's, row by row. Each takes after the cell that it comes from.
class CellWriter {
 public:
  explicit CellWriter(const Cells& source) : source_(source) { own_->rows.offsets.assign(1, 0); }

  void add(Index from, Index col, double value) {
    own_->rows.indices.push_back(static_cast<std::int32_t>(col));
    own_->values.push_back(value);
    if (source_.weights) own_->weights.push_back(source_.weights[from]);
    if (!source_.held.empty()) held_.push_back(source_.held[from]);
  }
  void end_row() { own_->rows.offsets.push_back(own_->values.size()); }

  Cells finish(Index cols) {
    const Adjacency& rows = own_->rows;
    own_->weights.reserve(1);  // So that a shard with no cells still has weights.
    return {{rows.lines(), cols, rows.offsets.data(), rows.indices.data()},
            own_->values.data(),
            height_like(source_.height, rows.lines()),
            source_.weights ? own_->weights.data() : nullptr,
            {},
            std::move(held_),
            own_};
  }

 private:
  struct Arrays {
    Adjacency rows;
    Buffer<double> values, weights;
  };
  const Cells& source_;
  std::shared_ptr<Arrays> own_ = std::make_shared<Arrays>();
  Buffer<std::uint8_t> held_;
};

// These rows alone, and without the column `hidden`.
inline Cells rows_of(const Cells& cells, const std::vector<Index>& rows, Index hidden = -1) {
  CellWriter writer(cells);
  for (const Index i : rows) {
    cells.in_row(i, [&](Index k, Index j) {
      if (j != hidden) writer.add(k, j, cells.values[k]);
    });
    writer.end_row();
  }
  return writer.finish(cells.positions.cols);
}

// One from each run of so many rows. A fixed stride would miss every other arm of a trial.
inline std::vector<Index> one_in(Index run, const Height& rows, const Random& random) {
  std::vector<Index> taken;
  for (Index place = rows.first; place < rows.first + rows.here; ++place) {
    if (static_cast<Index>(random.integer_at(place / run) % run) == place % run)
      taken.push_back(place - rows.first);
  }
  return taken;
}

}  // namespace lrcore
