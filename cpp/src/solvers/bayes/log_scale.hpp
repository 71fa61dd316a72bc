// Positive, skewed values whose errors are proportional to them are better modelled by their
// logarithms. The fit is then the exponential of the model's mean: the median of each entry.
#pragma once

#include <memory>

#include "solvers/bayes/table.hpp"

namespace lrcore {

// A table with some columns replaced by their logarithms. It borrows the original.
class LogTable {
 public:
  // Null unless that predicts held-out values better. The exponential of a matrix has full rank, so
  // it is also null for a shard, for a large or sparse table, and under a `max_rank` that binds.
  static std::unique_ptr<LogTable> if_better(const Table& plain, std::optional<bool> shared_units,
                                             Index max_rank, std::uint64_t seed);

  LogTable(const Cells& original, Buffer<std::uint8_t> logged, std::optional<bool> shared_units);
  LogTable(const LogTable&) = delete;

  const Table& table() const { return table_; }
  const Buffer<std::uint8_t>& logged() const { return logged_; }  // A flag for each column.

  // Brings an estimate of the whole table back to the original scale.
  void exponentiate(Matrix<double>& whole) const;

 private:
  Buffer<std::uint8_t> logged_;
  Buffer<double> values_;
  Table table_;
};

}  // namespace lrcore
