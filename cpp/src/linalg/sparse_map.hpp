// Sparse matrices as linear maps. Unlike a mask they need no layout, so the first product can start
// at once. Sums over the rows go to a copy of the result per task, so the rows are the longer side.
#pragma once

#include <functional>

#include "kernels/adjacency.hpp"
#include "kernels/sparse_table.hpp"
#include "lrcore/linear_map.hpp"

namespace lrcore {

// A matrix B in compressed rows.
template <class T>
class SparseRows final : public LinearMap<T> {
 public:
  // Checks and copies the positions, and borrows the values.
  SparseRows(const CompressedRows& positions, const T* values);
  SparseRows(Index cols, Adjacency positions, Buffer<T> values);
  SparseRows(SparseRows&&) = default;
  SparseRows& operator=(SparseRows&&) = default;

  Index rows() const override { return positions_.lines(); }
  Index cols() const override { return cols_; }
  Index size() const { return positions_.offsets.back(); }
  // Calls visit(column, value) along a row.
  template <class Visit>
  void for_each_in_row(Index i, const Visit& visit) const {
    for (Index k = positions_.offsets[i], end = positions_.offsets[i + 1]; k < end; ++k) {
      visit(Index{positions_.indices[k]}, values_[k]);
    }
  }

  void add_product(const Factor<T>& x, Factor<T>& y) const override;
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override;

  // z += B' t for t = diag(weights)^2 (B x - 1 offset), in one pass. The weights may be null.
  // Returns 1' t, which like the offset is one row.
  Factor<T> add_gram_product(const Factor<T>& x, const Factor<T>& offset, const Real<T>* weights,
                             Factor<T>& z) const;

  SparseRows transposed(bool conjugate) const;
  void conjugate();
  // With a shift subtracted from each column, or each row. Lines whose shift is not zero fill up.
  SparseRows shifted(const std::vector<T>& shifts, bool by_columns) const;

 private:
  kernels::SparsePass<T> pass(Index first, Index end, const Factor<T>& in, Factor<T>& out) const;
  // The first row of each of so many runs with equal work, then the end.
  std::vector<Index> split(Index first, Index end, Index runs) const;
  Index tasks_for_sums(Index width) const;
  void sum_over_rows(Factor<T>& sum, Index tasks,
                     const std::function<void(Index, Index, Index, Factor<T>&)>& add) const;

  Index cols_;
  Adjacency positions_;
  Buffer<T> own_values_;
  const T* values_;
};

// A matrix of any shape: B if it is at least as tall as it is wide, and otherwise B'.
template <class T>
class SparseRowsMap final : public LinearMap<T> {
 public:
  SparseRowsMap(SparseRows<T> tall, bool wide) : tall_(std::move(tall)), wide_(wide) {}

  const SparseRows<T>& tall() const { return tall_; }

  Index rows() const override { return wide_ ? tall_.cols() : tall_.rows(); }
  Index cols() const override { return wide_ ? tall_.rows() : tall_.cols(); }
  void add_product(const Factor<T>& x, Factor<T>& y) const override {
    wide_ ? tall_.add_adjoint_product(x, y) : tall_.add_product(x, y);
  }
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    wide_ ? tall_.add_product(y, x) : tall_.add_adjoint_product(y, x);
  }

 private:
  SparseRows<T> tall_;
  bool wide_;
};

}  // namespace lrcore
