#include "linalg/sparse_map.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/vectors.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

using kernels::Midway;
using kernels::SparsePass;

// What a row costs beside its entries, in entries.
constexpr Index kRowCost = 4;
// Entries between polls for an interrupt. Their indices stay in L2 from one strip to the next.
constexpr Index kBatchEntries = 1 << 15;
// A task's own copy of a sum must be cleared and added up, so it needs this many entries per
// column. A few tasks are allowed however sparse the matrix.
constexpr Index kEntriesPerCopy = 4, kFewTasks = 4;
// Rounding grows with the length of a sum, so one is set aside after this many entries per column.
constexpr Index kEntriesPerSum = 256;

// Fetching ahead repays only for blocks larger than this.
constexpr Index kNearBytes = 384 << 10;

// Complex values take plain loops.
template <class T>
struct PlainKernels {
  using Row = Eigen::Matrix<T, 1, Eigen::Dynamic>;
  static auto row(const T* block, Index i, Index width) {
    return Row::Map(block + i * width, width);
  }
  static auto row(T* block, Index i, Index width) { return Row::Map(block + i * width, width); }

  static void gather(const SparsePass<T>& p, Index i, T* t) {
    for (Index k = p.offsets[i]; k < p.offsets[i + 1]; ++k) {
      row(t, 0, p.width) += p.values[k] * row(p.in, p.indices[k], p.width);
    }
  }
  static void scatter(const SparsePass<T>& p, Index i, const T* t) {
    for (Index k = p.offsets[i]; k < p.offsets[i + 1]; ++k) {
      row(p.out, p.indices[k], p.width) += std::conj(p.values[k]) * row(t, 0, p.width);
    }
  }
  static void add_product(SparsePass<T> p) {
    for (Index i = p.first; i < p.end; ++i) gather(p, i, p.out + i * p.width);
  }
  static void add_adjoint_product(SparsePass<T> p) {
    for (Index i = p.first; i < p.end; ++i) scatter(p, i, p.in + i * p.width);
  }
};

template <class T>
auto sparse_kernels() {
  if constexpr (is_complex<T>) {
    return PlainKernels<T>();
  } else if constexpr (std::is_same_v<T, float>) {
    return LRCORE_ACTIVE_KERNELS(sparse).float32;
  } else {
    return LRCORE_ACTIVE_KERNELS(sparse).float64;
  }
}

}  // namespace

template <class T>
SparseRows<T>::SparseRows(const CompressedRows& positions, const T* values)
    : cols_(positions.cols),
      positions_(checked_copy(positions, kernels::kIndicesAhead)),
      values_(values) {
  require(values || size() == 0, "the values are null");
}

template <class T>
SparseRows<T>::SparseRows(Index cols, Adjacency positions, Buffer<T> values)
    : cols_(cols),
      positions_(std::move(positions)),
      own_values_(std::move(values)),
      values_(own_values_.data()) {
  positions_.indices.resize(size());
  positions_.indices.resize(size() + kernels::kIndicesAhead, 0);
}

template <class T>
SparsePass<T> SparseRows<T>::pass(Index first, Index end, const Factor<T>& in,
                                  Factor<T>& out) const {
  poll_interrupt();
  return {positions_.offsets.data(),
          positions_.indices.data(),
          values_,
          first,
          end,
          in.stride(),
          cols() * in.stride() * Index{sizeof(T)} > kNearBytes,
          in.row(0),
          out.row(0)};
}

template <class T>
std::vector<Index> SparseRows<T>::split(Index first, Index end, Index runs) const {
  const Index* offsets = positions_.offsets.data();
  const auto work_before = [&](const Index& offset) {
    return offset + kRowCost * (&offset - offsets);
  };
  const Index before = work_before(offsets[first]), work = work_before(offsets[end]) - before;
  std::vector<Index> starts(runs + 1, end);
  for (Index run = 0; run < runs; ++run) {
    const auto is_earlier = [&](const Index& offset) {
      return work_before(offset) < before + work / runs * run;
    };
    starts[run] = std::partition_point(offsets + first, offsets + end, is_earlier) - offsets;
  }
  return starts;
}

template <class T>
void SparseRows<T>::add_product(const Factor<T>& x, Factor<T>& y) const {
  const Index batches = size() / kBatchEntries + 1;
  const std::vector<Index> starts = split(0, rows(), batches);
  Blocks(batches, kBatchEntries * x.cols(), 1).for_each([&](Index batch, Index) {
    sparse_kernels<T>().add_product(pass(starts[batch], starts[batch + 1], x, y));
  });
}

template <class T>
Index SparseRows<T>::tasks_for_sums(Index width) const {
  return std::min(useful_threads(static_cast<double>(size()) * width),
                  std::max(kFewTasks, size() / (kEntriesPerCopy * cols())));
}

// Calls add(task, first row, end, partial sum) on batches of rows.
template <class T>
void SparseRows<T>::sum_over_rows(
    Factor<T>& sum, Index tasks,
    const std::function<void(Index, Index, Index, Factor<T>&)>& add) const {
  const Index batches = size() / (tasks * kBatchEntries) + 1;
  const Index batches_per_sum = kEntriesPerSum * cols() / kBatchEntries + 1;
  const std::vector<Index> starts = split(0, rows(), tasks * batches);
  std::vector<Factor<T>> partials(tasks);
  parallel_for(tasks, [&](Index task) {
    Factor<T>& partial = task == 0 ? sum : partials[task] = Factor<T>(cols(), sum.cols());
    Factor<T> recent(batches > batches_per_sum ? cols() : 0, sum.cols());
    for (Index batch = 0; batch < batches; ++batch) {
      const Index* range = &starts[task * batches + batch];
      add(task, range[0], range[1], recent.rows() > 0 ? recent : partial);
      if (recent.rows() > 0 && ((batch + 1) % batches_per_sum == 0 || batch + 1 == batches)) {
        combine(1.0, partial, 1.0, recent);
        recent.set_zero();
      }
    }
  });
  for (Index task = 1; task < tasks; ++task) combine(1.0, sum, 1.0, partials[task]);
}

template <class T>
void SparseRows<T>::add_adjoint_product(const Factor<T>& y, Factor<T>& x) const {
  sum_over_rows(x, tasks_for_sums(y.cols()), [&](Index, Index first, Index end, Factor<T>& sum) {
    sparse_kernels<T>().add_adjoint_product(pass(first, end, y, sum));
  });
}

template <class T>
Factor<T> SparseRows<T>::add_gram_product([[maybe_unused]] const Factor<T>& x,
                                          [[maybe_unused]] const Factor<T>& offset,
                                          [[maybe_unused]] const Real<T>* weights,
                                          [[maybe_unused]] Factor<T>& z) const {
  if constexpr (is_complex<T>) {
    throw std::logic_error("a complex matrix is never squared");
  } else {
    const Index tasks = tasks_for_sums(2 * x.cols());
    Factor<T> totals(tasks, x.cols()), total(1, x.cols());
    sum_over_rows(z, tasks, [&](Index task, Index first, Index end, Factor<T>& sum) {
      sparse_kernels<T>().add_gram_product(pass(first, end, x, sum),
                                           {offset.row(0), weights, totals.row(task)});
    });
    total.eigen() = totals.eigen().colwise().sum();
    return total;
  }
}

// A counting sort. Each task counts the entries of its own rows, and so knows where to put them.
template <class T>
SparseRows<T> SparseRows<T>::transposed(bool conjugate) const {
  const Index tasks = tasks_for_sums(1);
  const std::vector<Index> starts = split(0, rows(), tasks);
  std::vector<std::vector<Index>> places(tasks, std::vector<Index>(cols()));
  const auto for_each_entry = [&](const auto& visit) {
    parallel_for(tasks, [&](Index task) {
      for (Index i = starts[task]; i < starts[task + 1]; ++i) {
        if (i % 256 == 0) poll_interrupt();
        for_each_in_row(i, [&](Index j, T value) { visit(places[task][j]++, i, value); });
      }
    });
  };
  for_each_entry([](Index, Index, T) {});

  Adjacency positions{Buffer<Index>(cols() + 1),
                      Buffer<std::int32_t>(size() + kernels::kIndicesAhead)};
  Index placed = positions.offsets[0] = 0;
  for (Index j = 0; j < cols(); ++j) {
    for (std::vector<Index>& place : places) placed += std::exchange(place[j], placed);
    positions.offsets[j + 1] = placed;
  }
  Buffer<T> values(size());
  for_each_entry([&](Index place, Index i, T value) {
    positions.indices[place] = static_cast<std::int32_t>(i);
    values[place] = conjugate ? Eigen::numext::conj(value) : value;
  });
  return {rows(), std::move(positions), std::move(values)};
}

template <class T>
void SparseRows<T>::conjugate() {
  if constexpr (is_complex<T>) {
    Buffer<T> values(size());
    std::transform(values_, values_ + size(), values.begin(), [](T v) { return std::conj(v); });
    own_values_ = std::move(values);
    values_ = own_values_.data();
  }
}

template <class T>
SparseRows<T> SparseRows<T>::shifted(const std::vector<T>& shifts, bool by_columns) const {
  std::vector<Index> full;  // The columns that a row must have, if it is shifted at all.
  for (Index j = 0; j < cols(); ++j) {
    if (!by_columns || shifts[j] != T{0}) full.push_back(j);
  }
  const auto for_each_shifted = [&](Index i, const auto& visit) {
    const auto shift = [&](Index j) { return shifts[by_columns ? j : i]; };
    auto next = by_columns || shifts[i] != T{0} ? full.begin() : full.end();
    for_each_in_row(i, [&](Index j, T value) {
      for (; next != full.end() && *next <= j; ++next) {
        if (*next < j) visit(*next, -shift(*next));
      }
      visit(j, value - shift(j));
    });
    for (; next != full.end(); ++next) visit(*next, -shift(*next));
  };

  const Blocks blocks(rows(), size() / rows() + 1);
  Adjacency positions{Buffer<Index>(rows() + 1, 0), {}};
  blocks.for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      for_each_shifted(i, [&](Index, T) { ++positions.offsets[i + 1]; });
    }
  });
  std::partial_sum(positions.offsets.begin(), positions.offsets.end(), positions.offsets.begin());
  Buffer<T> values(positions.offsets.back());
  positions.indices.resize(values.size() + kernels::kIndicesAhead);
  blocks.for_each([&](Index first, Index count) {
    for (Index i = first, place = positions.offsets[first]; i < first + count; ++i) {
      for_each_shifted(i, [&](Index j, T value) {
        positions.indices[place] = static_cast<std::int32_t>(j);
        values[place++] = value;
      });
    }
  });
  return {cols(), std::move(positions), std::move(values)};
}

template <class T>
std::unique_ptr<LinearMap<T>> sparse_map(const CompressedRows& positions, const T* values,
                                         bool transpose) {
  SparseRows<T> stored(positions, values);
  const bool wide = transpose ? stored.cols() < stored.rows() : stored.rows() < stored.cols();
  if (wide != transpose) {
    stored = stored.transposed(wide);
  } else if (wide) {
    stored.conjugate();
  }
  return std::make_unique<SparseRowsMap<T>>(std::move(stored), wide);
}

#define LRCORE_INSTANTIATE(T)   \
  template class SparseRows<T>; \
  template std::unique_ptr<LinearMap<T>> sparse_map(const CompressedRows&, const T*, bool);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
