#include "kernels/coordinates.hpp"

#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// As many runs as the cache and the TLB can be filling at once.
constexpr int kBucketBits = 9, kMostDigitBits = 11;

int bits_for(Index size) {
  int bits = 0;
  while ((size - 1) >> bits > 0) ++bits;
  return bits;
}

// Sorts one bucket at a time, in cache, by the digits of its keys from the lowest up.
template <class Value>
class BucketSorter {
 public:
  BucketSorter(int row_bits, int col_bits)
      : col_bits_(col_bits),
        passes_((row_bits + col_bits + kMostDigitBits - 1) / kMostDigitBits),
        digit_bits_((row_bits + col_bits + passes_ - 1) / std::max(passes_, 1)) {}

  void sort(std::int32_t* rows, std::int32_t* cols, Value* values, Index size) {
    items_.resize(size);
    spare_.resize(size);
    for (Index k = 0; k < size; ++k) items_[k] = {Index{rows[k]} << col_bits_ | cols[k], values[k]};
    for (int pass = 0; pass < passes_; ++pass) sort_by_digit(pass * digit_bits_);
    for (Index k = 0; k < size; ++k) {
      rows[k] = static_cast<std::int32_t>(items_[k].key >> col_bits_);
      cols[k] = static_cast<std::int32_t>(items_[k].key & ((Index{1} << col_bits_) - 1));
      values[k] = items_[k].value;
    }
  }

 private:
  struct Item {
    Index key;
    Value value;
  };

  void sort_by_digit(int shift) {
    const Index mask = (Index{1} << digit_bits_) - 1;
    next_.assign(mask + 1, 0);
    Index* const next = next_.data();
    Item* const out = spare_.data();
    for (const Item& item : items_) ++next[item.key >> shift & mask];
    std::exclusive_scan(next_.begin(), next_.end(), next_.begin(), Index{0});
    for (const Item& item : items_) out[next[item.key >> shift & mask]++] = item;
    items_.swap(spare_);
  }

  const int col_bits_, passes_, digit_bits_;
  Buffer<Item> items_, spare_;
  std::vector<Index> next_;
};

}  // namespace

template <class Position>
bool strictly_ascend(const Coordinates<Position>& given) {
  const Position *rows = given.rows, *cols = given.cols;
  const Index pairs = std::max<Index>(given.size - 1, 0);
  return 0 == Blocks(pairs, 2, 1 << 14).sum(Index{0}, [&](Index first, Index count, Index& faults) {
    if (faults > 0) return;
    int found = 0;
    for (Index k = first; k < first + count; ++k) {
      found |= (rows[k + 1] < rows[k]) | ((rows[k + 1] == rows[k]) & (cols[k + 1] <= cols[k]));
    }
    faults += found;
  });
}

// Each task deals a run of the entries into buckets of rows. Then each bucket is sorted by itself.
template <class Position, class Value>
SortedEntries<Value> sort_entries(const Coordinates<Position>& given, const Value* values,
                                  Index rows, Index cols) {
  constexpr Index kEntriesPerBucket = 4096;  // At least, to repay its counters.
  const int bucket_bits = std::min(kBucketBits, bits_for(given.size / kEntriesPerBucket + 1));
  const int shift = std::max(bits_for(rows) - bucket_bits, 0);
  const Index buckets = ((rows - 1) >> shift) + 1, tasks = 4 * useful_threads(8.0 * given.size);
  const auto for_each_entry = [&](std::vector<Index>& table, const auto& visit) {
    parallel_for(tasks, [&](Index task) {
      Index* const own = &table[task * buckets];
      const Coordinates<Position> all = given;
      for (Index k = all.size * task / tasks, end = all.size * (task + 1) / tasks; k < end; ++k) {
        const Index row = all.rows[k], col = all.cols[k];
        if (row < 0 || row >= rows || col < 0 || col >= cols)
          throw std::out_of_range("an index is outside the matrix");
        visit(own[row >> shift], k, row, col);
      }
    });
  };

  std::vector<Index> next(tasks * buckets, 0), starts(buckets + 1, 0);
  for_each_entry(next, [](Index& count, Index, Index, Index) { ++count; });
  for (Index bucket = 0, passed = 0; bucket < buckets; ++bucket) {
    for (Index task = 0; task < tasks; ++task)
      passed += std::exchange(next[task * buckets + bucket], passed);
    starts[bucket + 1] = passed;
  }

  SortedEntries<Value> out{Buffer<std::int32_t>(given.size), Buffer<std::int32_t>(given.size),
                           Buffer<Value>(given.size)};
  for_each_entry(next,
                 [size = given.size, values, to_rows = out.rows.data(), to_cols = out.cols.data(),
                  to_values = out.values.data()](Index& place, Index k, Index row, Index col) {
                   const Index to = place++;
                   if (to >= size)
                     throw std::invalid_argument("the indices changed while they were read");
                   to_rows[to] = static_cast<std::int32_t>(row);
                   to_cols[to] = static_cast<std::int32_t>(col);
                   to_values[to] = values[k];
                 });

  const Index runs = std::min(buckets, 4 * tasks);
  parallel_for(runs, [&](Index run) {
    BucketSorter<Value> sorter(shift, bits_for(cols));
    for (Index bucket = buckets * run / runs; bucket < buckets * (run + 1) / runs; ++bucket) {
      poll_interrupt();
      const Index first = starts[bucket];
      sorter.sort(out.rows.data() + first, out.cols.data() + first, out.values.data() + first,
                  starts[bucket + 1] - first);
    }
  });
  return out;
}

// Each task keeps counts of its own, so there are only as many as the entries can repay.
Buffer<Index> cumulative_counts(const std::int32_t* indices, Index size, Index range) {
  const Index tasks = std::clamp<Index>(size / (4 * range), 1, useful_threads(2.0 * size));
  std::vector<Buffer<Index>> counts(tasks);
  parallel_for(tasks, [&](Index task) {
    counts[task].assign(range + 1, 0);
    Index* const own = counts[task].data() + 1;
    const Index first = size * task / tasks, end = size * (task + 1) / tasks;
    Blocks(end - first, 0, 1 << 16).for_each([&](Index start, Index count) {
      for (Index k = first + start; k < first + start + count; ++k) ++own[indices[k]];
    });
  });
  for (Index task = 1; task < tasks; ++task) {
    for (Index k = 0; k <= range; ++k) counts[0][k] += counts[task][k];
  }
  std::partial_sum(counts[0].begin(), counts[0].end(), counts[0].begin());
  return std::move(counts[0]);
}

template <class Value>
SortedEntries<Value> list_entries(const Value* matrix, Index rows, Index cols) {
  const Blocks blocks(rows, 4 * cols, (1 << 14) / cols + 1);
  Buffer<Index> offsets(rows + 1, 0);
  blocks.for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const Value* const row = matrix + i * cols;
      std::int32_t gaps = 0, infinite = 0;
      for (Index j = 0; j < cols; ++j) gaps += std::isnan(row[j]), infinite |= std::isinf(row[j]);
      if (infinite) throw std::domain_error("a value is infinite");
      offsets[i + 1] = cols - gaps;
    }
  });
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());

  const Index size = offsets.back();
  SortedEntries<Value> out{Buffer<std::int32_t>(size), Buffer<std::int32_t>(size),
                           Buffer<Value>(size)};
  blocks.for_each([&](Index first, Index count) {
    std::int32_t* const places = out.cols.data();
    Value* const values = out.values.data();
    for (Index i = first; i < first + count; ++i) {
      const Value* const row = matrix + i * cols;
      const Index end = offsets[i + 1];
      std::fill(out.rows.data() + offsets[i], out.rows.data() + end, static_cast<std::int32_t>(i));
      // A gap is written too, and then overwritten: a branch would be mispredicted.
      for (Index k = offsets[i], j = 0; k < end && j < cols; ++j) {
        places[k] = static_cast<std::int32_t>(j);
        values[k] = row[j];
        k += !std::isnan(row[j]);
      }
    }
  });
  return out;
}

template SortedEntries<float> list_entries(const float*, Index, Index);
template SortedEntries<double> list_entries(const double*, Index, Index);

#define LRCORE_SORT(Position, Bytes)                                               \
  template SortedEntries<Opaque<Bytes>> sort_entries(const Coordinates<Position>&, \
                                                     const Opaque<Bytes>*, Index, Index);
#define LRCORE_INSTANTIATE(Position)                           \
  template bool strictly_ascend(const Coordinates<Position>&); \
  LRCORE_SORT(Position, 4) LRCORE_SORT(Position, 8) LRCORE_SORT(Position, 16)
LRCORE_INSTANTIATE(std::int32_t)
LRCORE_INSTANTIATE(std::int64_t)

}  // namespace lrcore
