// Compiled once per instruction set. These loops wait on the rows that they gather and scatter, so
// they fetch ahead and keep several in flight.
#include "kernels/simd/vector.hpp"
#include "kernels/sparse_table.hpp"

namespace lrcore::kernels {
namespace {

// The loops on so many bytes of each row of the blocks, which may be the Whole row. Rows that are
// Far from the core are fetched ahead.
template <class T, int Bytes, bool Whole, bool Far>
struct Strip {
  static constexpr int kVectorBytes = Bytes < kRegisterBytes ? Bytes : kRegisterBytes;
  using Ops = Simd<T, kVectorBytes>;
  static constexpr int kVectors = Bytes / kVectorBytes;
  static constexpr int kTogether = kVectors <= 2 ? 4 : 2;  // Entries in flight.
  static constexpr Index kAhead = kIndicesAhead - kTogether, kEntriesAhead = 256;

  struct Row {
    typename Ops::Vector parts[kVectors];

    LRCORE_INLINE static Row at(const T* from) {
      Row row;
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
        row.parts[v] = Ops::load(from + v * Ops::lanes);
      }
      return row;
    }
    LRCORE_INLINE void store(T* to) const {
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) Ops::store(to + v * Ops::lanes, parts[v]);
    }
    LRCORE_INLINE Row plus(T weight, const Row& other) const {
      Row sum;
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
        sum.parts[v] = parts[v] + weight * other.parts[v];
      }
      return sum;
    }
  };

  LRCORE_INLINE static Index width(const SparsePass<T>& p) {
    return Whole ? Bytes / sizeof(T) : p.width;
  }

  LRCORE_INLINE static void prefetch(const T* row) {
    LRCORE_UNROLL for (int byte = 0; Far && byte < Bytes; byte += 64) {
      __builtin_prefetch(row + byte / sizeof(T));
    }
  }

  // Row i of B in.
  LRCORE_INLINE static Row gather(const SparsePass<T>& p, Index i) {
    Row sums[kTogether] = {};
    Index k = p.offsets[i];
    const Index end = p.offsets[i + 1];
    for (; k + kTogether <= end; k += kTogether) {
      // The processor's own fetching of the entries falls behind among so many other misses.
      __builtin_prefetch(p.values + k + kEntriesAhead, 0, 0);
      __builtin_prefetch(p.indices + k + kEntriesAhead, 0, 0);
      LRCORE_UNROLL for (int u = 0; u < kTogether; ++u) {
        prefetch(p.in + p.indices[k + u + kAhead] * width(p));
        sums[u] = sums[u].plus(p.values[k + u], Row::at(p.in + p.indices[k + u] * width(p)));
      }
    }
    for (; k < end; ++k) {
      prefetch(p.in + p.indices[k + kAhead] * width(p));
      sums[0] = sums[0].plus(p.values[k], Row::at(p.in + p.indices[k] * width(p)));
    }
    LRCORE_UNROLL for (int u = 1; u < kTogether; ++u) sums[0] = sums[0].plus(1, sums[u]);
    return sums[0];
  }

  // out += (row i of B)' t. A row's columns differ, so its loads need not wait for its stores.
  LRCORE_INLINE static void scatter(const SparsePass<T>& p, Index i, const Row& t) {
    Index k = p.offsets[i];
    const Index end = p.offsets[i + 1];
    for (; k + kTogether <= end; k += kTogether) {
      T* places[kTogether];
      Row sums[kTogether];
      LRCORE_UNROLL for (int u = 0; u < kTogether; ++u) {
        prefetch(p.out + p.indices[k + u + kAhead] * width(p));
        places[u] = p.out + p.indices[k + u] * width(p);
        sums[u] = Row::at(places[u]).plus(p.values[k + u], t);
      }
      LRCORE_UNROLL for (int u = 0; u < kTogether; ++u) sums[u].store(places[u]);
    }
    for (; k < end; ++k) {
      prefetch(p.out + p.indices[k + kAhead] * width(p));
      T* place = p.out + p.indices[k] * width(p);
      Row::at(place).plus(p.values[k], t).store(place);
    }
  }

  static void add_product(SparsePass<T> p) {
    for (Index i = p.first; i < p.end; ++i) {
      Row::at(p.out + i * width(p)).plus(1, gather(p, i)).store(p.out + i * width(p));
    }
  }

  static void add_adjoint_product(SparsePass<T> p) {
    for (Index i = p.first; i < p.end; ++i) scatter(p, i, Row::at(p.in + i * width(p)));
  }

  static void add_gram_product(SparsePass<T> p, Midway<T> midway) {
    Row total{};
    for (Index i = p.first; i < p.end; ++i) {
      Row t = gather(p, i).plus(-1, Row::at(midway.offset));
      // The weight's square might not be a number.
      if (midway.weights) t = Row{}.plus(midway.weights[i], Row{}.plus(midway.weights[i], t));
      total = total.plus(1, t);
      scatter(p, i, t);
    }
    Row::at(midway.total).plus(1, total).store(midway.total);
  }
};

// Calls run(a Strip, the pass moved to that strip, its first column) until the width is covered.
template <class T, class Run>
void for_each_strip(SparsePass<T> p, const Run& run) {
  const Index bytes = p.width * sizeof(T);
  if (bytes == 16) return run(Strip<T, 16, true, false>(), p, 0);
  if (bytes == 32)
    return p.is_far ? run(Strip<T, 32, true, true>(), p, 0)
                    : run(Strip<T, 32, true, false>(), p, 0);
  if (bytes == 64)
    return p.is_far ? run(Strip<T, 64, true, true>(), p, 0)
                    : run(Strip<T, 64, true, false>(), p, 0);
  constexpr Index kLine = 64 / sizeof(T);
  Index col = 0;
  for (; col + 2 * kLine <= p.width; col += 2 * kLine, p.in += 2 * kLine, p.out += 2 * kLine) {
    run(Strip<T, 128, false, true>(), p, col);
  }
  if (col < p.width) run(Strip<T, 64, false, true>(), p, col);
}

template <class T>
void add_product(SparsePass<T> whole) {
  for_each_strip(whole, [](auto strip, SparsePass<T> p, Index) { strip.add_product(p); });
}

template <class T>
void add_adjoint_product(SparsePass<T> whole) {
  for_each_strip(whole, [](auto strip, SparsePass<T> p, Index) { strip.add_adjoint_product(p); });
}

template <class T>
void add_gram_product(SparsePass<T> whole, Midway<T> midway) {
  for_each_strip(whole, [&](auto strip, SparsePass<T> p, Index col) {
    strip.add_gram_product(p, {midway.offset + col, midway.weights, midway.total + col});
  });
}

template <class T>
constexpr SparseKernels<T> kKernels{add_product<T>, add_adjoint_product<T>, add_gram_product<T>};

}  // namespace

const SparseTable LRCORE_LEVEL::sparse{kKernels<float>, kKernels<double>};

}  // namespace lrcore::kernels
