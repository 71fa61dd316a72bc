// Dense or sparse data as the core takes them.
#pragma once

#include "c/arguments.hpp"
#include "lrcore/matrix.hpp"
#include "runtime/parallel.hpp"

namespace lrcore::c {

template <class T>
bool is_gap(T value) {
  return value != value;
}

template <class T>
T entry_of(const lrcore_data& dense, Index row, Index col) {
  return static_cast<const T*>(dense.values)[row * dense.row_stride + col * dense.col_stride];
}

// Dense data in the order of their memory: transposed, if they lie by columns.
template <class T>
ConstView<T> lines_of(const lrcore_data& dense) {
  const auto* values = static_cast<const T*>(dense.values);
  if (dense.col_stride == 1) return {values, dense.rows, dense.cols, dense.row_stride};
  return {values, dense.cols, dense.rows, dense.col_stride};
}

enum class Gaps { allowed, refused };

// Returns the number that are not gaps.
template <class T>
Index check_values(const ConstView<T>& lines, Gaps gaps, const char* mend) {
  return Blocks(lines.rows(), lines.cols(), 16)
      .sum(Index{0}, [&](Index first, Index count, Index& n) {
        for (Index i = first; i < first + count; ++i) {
          const auto line = lines.eigen().row(i);
          n += lines.cols();
          if (is_finite(line.sum())) continue;
          for (Index j = 0; j < lines.cols(); ++j) {
            if (gaps == Gaps::allowed && is_gap(line[j])) {
              --n;
            } else if (!is_finite(line[j])) {
              refuse("values[", i * lines.stride() + j, "] is ", line[j], "; ", mend);
            }
          }
        }
      });
}

template <class T>
const T* finite_values(const lrcore_data& data, Index count) {
  const auto* values = static_cast<const T*>(data.values);
  check_values(ConstView<T>(values, 1, count, count), Gaps::refused,
               "each must be finite, so leave out what is missing");
  return values;
}

template <class T>
Index count_observed(const lrcore_data& dense) {
  return check_values(lines_of<T>(dense), Gaps::allowed, "use NaN for what is missing");
}

// The observations in compressed rows. Sparse data are borrowed, and dense ones are listed.
template <class T>
class Entries {
 public:
  explicit Entries(const lrcore_data& data) : positions_(data.positions) {
    if (data.form == lrcore_data::Form::dense) {
      list(data);
    } else {
      values_ = finite_values<T>(data, size());
    }
  }
  Entries(const Entries&) = delete;

  const CompressedRows& positions() const { return positions_; }
  const T* values() const { return values_; }
  Index size() const { return positions_.offsets[positions_.rows]; }

 private:
  void list(const lrcore_data& dense) {
    indices_.resize(count_observed<T>(dense));
    listed_.resize(indices_.size());
    offsets_.assign(dense.rows + 1, 0);
    for (Index i = 0, k = 0; i < dense.rows; offsets_[++i] = k) {
      poll_interrupt();
      for (Index j = 0; j < dense.cols; ++j) {
        const T value = entry_of<T>(dense, i, j);
        if (is_gap(value)) continue;
        indices_.at(k) = static_cast<std::int32_t>(j);
        listed_[k++] = value;
      }
    }
    positions_ = {dense.rows, dense.cols, offsets_.data(), indices_.data()};
    values_ = listed_.data();
  }

  CompressedRows positions_;
  const T* values_;
  Buffer<Index> offsets_;
  Buffer<std::int32_t> indices_;
  Buffer<T> listed_;
};

}  // namespace lrcore::c
