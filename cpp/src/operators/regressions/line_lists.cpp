#include "operators/regressions/line_lists.hpp"

#include <algorithm>
#include <utility>

#include "linalg/vectors.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// Each task deals out a run of rows, to places that it has counted beforehand.
template <class T>
void transpose(const LineList<T>& rows, Index cols, LineList<T>& out) {
  const Buffer<Index>& offsets = rows.lines.offsets;
  const Index size = offsets.back();
  const Index tasks =
      std::clamp<Index>(size / (8 * std::max<Index>(cols, 1)), 1, 2 * useful_threads(4.0 * size));
  const auto first_row = [&](Index task) {
    return std::lower_bound(offsets.begin(), offsets.end(), size * task / tasks) - offsets.begin();
  };
  const std::int32_t* const indices = rows.lines.indices.data();

  std::vector<Buffer<Index>> next(tasks);
  parallel_for(tasks, [&](Index task) {
    next[task].assign(cols, 0);
    Index* const counts = next[task].data();
    for (Index k = offsets[first_row(task)], end = offsets[first_row(task + 1)]; k < end; ++k)
      ++counts[indices[k]];
  });
  out.lines = {Buffer<Index>(cols + 1, 0), Buffer<std::int32_t>(size)};
  out.values.resize(size);
  out.variances.resize(rows.variances.size());
  for (Index j = 0, passed = 0; j < cols; ++j) {
    for (Buffer<Index>& own : next) passed += std::exchange(own[j], passed);
    out.lines.offsets[j + 1] = passed;
  }

  parallel_for(tasks, [&](Index task) {
    constexpr Index kAhead = 16;
    Index* const places = next[task].data();
    std::int32_t* const to_rows = out.lines.indices.data();
    T* const to_values = out.values.data();
    T* const to_variances = out.variances.empty() ? nullptr : out.variances.data();
    for (Index i = first_row(task), last = first_row(task + 1); i < last; ++i) {
      if (i % 256 == 0) poll_interrupt();
      for (Index k = offsets[i], end = offsets[i + 1]; k < end; ++k) {
        const Index soon = places[indices[std::min(k + kAhead, size - 1)]];
        __builtin_prefetch(to_rows + soon, 1);
        __builtin_prefetch(to_values + soon, 1);
        const Index to = places[indices[k]]++;
        to_rows[to] = static_cast<std::int32_t>(i);
        to_values[to] = rows.values[k];
        if (to_variances) to_variances[to] = rows.variances[k];
      }
    }
  });
}

template <class T>
void count(LineList<T>& list) {
  list.counts =
      total(list.others, SmallVector(SmallVector::NullaryExpr(list.lines.lines(), [&](Index line) {
              return static_cast<double>(list.count_here(line));
            })));
}

}  // namespace

template <class T>
LineLists<T>::LineLists(Adjacency by_row, Buffer<T> values, const Height& height, Index col_count,
                        Buffer<T> variances)
    : rows{std::move(by_row), std::move(values), col_count, {}, std::move(variances)},
      cols{{}, {}, height, {}} {
  transpose(rows, col_count, cols);
  count(rows);
  count(cols);
  size = cols.counts.sum();
  squared_norm = dot(height, rows.values, rows.values);
}

template <class T>
void LineLists<T>::weigh(double floor) {
  if (total(cols.others, static_cast<double>(rows.variances.size())) == 0) return;
  rows.weights.resize(rows.variances.size());
  cols.weights.resize(cols.variances.size());
  const Eigen::Vector2d sums =
      Blocks(rows.weights.size(), 16, 1 << 14)
          .sum(Eigen::Vector2d(0, 0), [&](Index first, Index count, Eigen::Vector2d& sum) {
            for (Index k = first; k < first + count; ++k) {
              const double weight = floored_weight(rows.variances[k], floor);
              rows.weights[k] = static_cast<T>(weight);
              cols.weights[k] = static_cast<T>(floored_weight(cols.variances[k], floor));
              sum += Eigen::Vector2d(weight, weight * rows.values[k] * rows.values[k]);
            }
          });
  mean_weight = total(cols.others, sums[0]) / size;
  squared_norm = total(cols.others, sums[1]);
}

#define LRCORE_INSTANTIATE(T) template struct LineLists<T>;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
