// The loops over a tile when a factor's row is a few cache lines at most, so that they unroll.
#pragma once

#include "kernels/kernel_table.hpp"
#include "kernels/simd/long_rows.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

// RowBytes is the length of a factor's row. All that follows its first UsedBytes is padding.
template <class T, int RowBytes, int UsedBytes = RowBytes>
class ShortRows {
  static constexpr int kBytes = RowBytes < kRegisterBytes ? RowBytes : kRegisterBytes;
  using Ops = Simd<T, kBytes>;
  using Vector = typename Ops::Vector;
  static constexpr int kLanes = Ops::lanes;
  static constexpr int kVectors = (UsedBytes + kBytes - 1) / kBytes;
  static constexpr Index kWidth = RowBytes / sizeof(T);
  static constexpr Index kBatch = RowBytes <= 64 ? 64 : 32;  // Entries whose rows stay in L1.
  static constexpr Index kColumnsAhead = 8;  // Enough entries to hide a fetch from L2.
  static_assert(kColumnsAhead <= kReadAhead);

  LRCORE_INLINE static Tile batch_at(Tile tile, Index first) {
    const Index left = tile.size - first;
    return {tile.entries + first, left < kBatch ? left : kBatch, tile.width};
  }

  // The lanes of the result sum to p . q.
  LRCORE_INLINE static Vector dot(const T* p, const T* q) {
    Vector sum = Ops::load(p) * Ops::load(q);
    LRCORE_UNROLL for (int k = kLanes; k < kVectors * kLanes; k += kLanes) {
      sum += Ops::load(p + k) * Ops::load(q + k);
    }
    return sum;
  }

  LRCORE_INLINE static void add_multiple(T* to, T scale, const T* from) {
    LRCORE_UNROLL for (int k = 0; k < kVectors * kLanes; k += kLanes) {
      Ops::add_to(to + k, scale * Ops::load(from + k));
    }
  }

  LRCORE_INLINE static void prefetch(const T* factor, Index row) {
    LRCORE_UNROLL for (Index c = 0; c < kWidth; c += 64 / sizeof(T)) {
      __builtin_prefetch(factor + row * kWidth + c);
    }
  }

  LRCORE_INLINE static void prefetch(const Entry& entry, const T* left, const T* right) {
    prefetch(left, entry.row);
    prefetch(right, entry.col);
  }

  // Sums multiples of rows into one row of `out` after another. A row is held in registers until
  // the next begins, since adding in memory would wait on every store.
  class RowSum {
   public:
    LRCORE_INLINE explicit RowSum(T* out) : out_(out) {}

    LRCORE_INLINE void add(Index row, T scale, const T* from) {
      if constexpr (kInRegisters) {
        if (__builtin_expect(row != row_, 0)) {
          flush();
          row_ = row;
        }
        LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
          sum_[v] += scale * Ops::load(from + v * kLanes);
        }
      } else {
        add_multiple(out_ + row * kWidth, scale, from);
      }
    }

    LRCORE_INLINE void flush() {
      if constexpr (kInRegisters) {
        LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
          Ops::add_to(out_ + row_ * kWidth + v * kLanes, sum_[v]);
          sum_[v] = Vector{};
        }
      }
    }

   private:
    static constexpr bool kInRegisters = kVectors <= 8;

    T* out_;
    Index row_ = 0;
    Vector sum_[kInRegisters ? kVectors : 1] = {};
  };

  // The lanes of the result sum to entry k of P Q'.
  LRCORE_INLINE static Vector entry_terms(Index k, Tile tile, Corner<const T> x) {
    return dot(x.left + tile.entries[k].row * kWidth, x.right + tile.entries[k].col * kWidth);
  }

  // A vector of entries of P Q', from the k-th on.
  LRCORE_INLINE static Vector entries_from(Index k, Tile tile, Corner<const T> x) {
    return Ops::sums([&](int lane) LRCORE_INLINE { return entry_terms(k + lane, tile, x); });
  }

  LRCORE_INLINE static T batch_residual(Tile batch, const T* b, Corner<const T> x, T* e) {
    Vector squares{};
    Index k = 0;
    for (; k + kLanes <= batch.size; k += kLanes) {
      const Vector r = Ops::load(b + k) - entries_from(k, batch, x);
      Ops::store(e + k, r);
      squares += r * r;
    }
    T total = Ops::sum(squares);
    for (; k < batch.size; ++k) {
      e[k] = b[k] - Ops::sum(entry_terms(k, batch, x));
      total += e[k] * e[k];
    }
    return total;
  }

  // A row of P and its descent stay in registers along the row's entries.
  template <bool Weighted>
  static double descend(Tile tile, const T* roots, const T* b, Corner<const T> x, T* e,
                        Corner<T> descent) {
    const bool sparse = is_sparse(tile);
    double total = 0;
    for (Index k = 0; k < tile.size;) {
      const Index row = tile.entries[k].row;
      if (sparse) {
        prefetch(x.left, tile.entries[k + kReadAhead].row);
        prefetch(descent.left, tile.entries[k + kReadAhead].row);
      }
      Vector p[kVectors], sum[kVectors];
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
        p[v] = Ops::load(x.left + row * kWidth + v * kLanes);
        sum[v] = Ops::load(descent.left + row * kWidth + v * kLanes);
      }
      do {
        const Index col = tile.entries[k].col, coming_col = tile.entries[k + kColumnsAhead].col;
        prefetch(x.right, coming_col);
        prefetch(descent.right, coming_col);
        Vector q[kVectors];
        LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
          q[v] = Ops::load(x.right + col * kWidth + v * kLanes);
        }
        Vector terms = p[0] * q[0];
        LRCORE_UNROLL for (int v = 1; v < kVectors; ++v) terms += p[v] * q[v];
        if constexpr (Weighted) terms *= roots[k];
        Vector r = b[k] - Ops::sum_in_every_lane(terms);
        e[k] = r[0];
        total += r[0] * r[0];
        if constexpr (Weighted) r *= roots[k];
        LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
          sum[v] += r * q[v];
          Ops::add_to(descent.right + col * kWidth + v * kLanes, r * p[v]);
        }
      } while (++k < tile.size && tile.entries[k].row == row);
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
        Ops::store(descent.left + row * kWidth + v * kLanes, sum[v]);
      }
    }
    return total;
  }

 public:
  static void sample(Tile tile, Corner<const T> x, T* out) {
    Index k = 0;
    for (; k + kLanes <= tile.size; k += kLanes) Ops::store(out + k, entries_from(k, tile, x));
    for (; k < tile.size; ++k) out[k] = Ops::sum(entry_terms(k, tile, x));
  }

  static double residual(Tile tile, const T* b, Corner<const T> x, T* e) {
    double total = 0;
    for (Index first = 0; first < tile.size; first += kBatch) {
      total += batch_residual(batch_at(tile, first), b + first, x, e + first);
    }
    return total;
  }

  static double residual_and_descent(Tile tile, const T* roots, const T* b, Corner<const T> x, T* e,
                                     Corner<T> descent) {
    if constexpr (kVectors > 6) {
      return LongRows<T>::residual_and_descent(tile, roots, b, x, e, descent);
    } else {
      return (roots ? descend<true> : descend<false>)(tile, roots, b, x, e, descent);
    }
  }

  static void line_sums(Tile tile, const T* roots, const T* e, Corner<const T> x, Corner<const T> d,
                        double* sums) {
    const auto linear = [&](Index k) LRCORE_INLINE {
      const Index i = tile.entries[k].row * kWidth, j = tile.entries[k].col * kWidth;
      return dot(d.left + i, x.right + j) + dot(x.left + i, d.right + j);
    };
    Index k = 0;
    while (k + kLanes <= tile.size) {
      // Short runs keep float32 sums accurate.
      Vector partial[5] = {};
      for (int run = 0; run < 64 && k + kLanes <= tile.size; ++run, k += kLanes) {
        Vector a = Ops::sums([&](int lane) LRCORE_INLINE { return linear(k + lane); });
        Vector c = entries_from(k, tile, d);
        if (roots) a *= Ops::load(roots + k), c *= Ops::load(roots + k);
        add_line_terms(Ops::load(e + k), a, c, partial);
      }
      for (int term = 0; term < 5; ++term) sums[term] += Ops::sum(partial[term]);
    }
    for (; k < tile.size; ++k) {
      const T root = roots ? roots[k] : 1;
      add_line_terms<double>(e[k], root * Ops::sum(linear(k)),
                             root * Ops::sum(entry_terms(k, tile, d)), sums);
    }
  }

  static void add_product(Tile tile, const T* values, const T* right, T* left) {
    if (is_sparse(tile)) {  // Holding a row in registers would cost a misprediction per entry.
      for (Index k = 0; k < tile.size; ++k) {
        prefetch(tile.entries[k + kReadAhead], left, right);
        add_multiple(left + tile.entries[k].row * kWidth, values[k],
                     right + tile.entries[k].col * kWidth);
      }
      return;
    }
    RowSum sum(left);
    for (Index k = 0; k < tile.size; ++k) {
      sum.add(tile.entries[k].row, values[k], right + tile.entries[k].col * kWidth);
    }
    sum.flush();
  }

  static void add_adjoint_product(Tile tile, const T* values, const T* left, T* right) {
    const bool sparse = is_sparse(tile);
    for (Index k = 0; k < tile.size; ++k) {
      if (sparse) prefetch(tile.entries[k + kReadAhead], left, right);
      add_multiple(right + tile.entries[k].col * kWidth, values[k],
                   left + tile.entries[k].row * kWidth);
    }
  }

  static void row_products(Tile tile, Corner<const T> x, T* out) {
    LongRows<T, kBytes>::row_products(tile, x, out);
  }

  // Clipping divides, so it is done a vector of entries at a time, before a batch's gradients.
  static double clipped_sweep(Tile tile, const T* b, Corner<const T> x, Clipping<T> out) {
    const Vector limit = Vector{} + out.threshold;
    RowSum left_descent(out.descent.left);
    double total = 0;
    T c[kBatch], weight[kBatch];
    for (Index first = 0; first < tile.size; first += kBatch) {
      const Tile batch = batch_at(tile, first);
      Vector squares{};
      Index k = 0;
      for (; k + kLanes <= batch.size; k += kLanes) {
        const Vector e = Ops::load(b + first + k) - entries_from(k, batch, x);
        const auto [share, kept] = weigh(out.loss, e, limit);
        Ops::store(c + k, kept);
        Ops::store(weight + k, share);
        squares += kept * kept;
      }
      total += Ops::sum(squares);
      for (; k < batch.size; ++k) {
        const T e = b[first + k] - Ops::sum(entry_terms(k, batch, x));
        const auto [share, kept] = weigh(out.loss, e, out.threshold);
        c[k] = kept;
        weight[k] = share;
        total += c[k] * c[k];
      }

      for (k = 0; k < batch.size;) {
        const Index row = batch.entries[k].row;
        const T row_leverage = out.leverage.left[row];
        T row_curvature = 0;
        for (; k < batch.size && batch.entries[k].row == row; ++k) {
          const Index col = batch.entries[k].col;
          left_descent.add(row, c[k], x.right + col * kWidth);
          add_multiple(out.descent.right + col * kWidth, c[k], x.left + row * kWidth);
          row_curvature += weight[k] * out.leverage.right[col];
          out.curvature.right[col] += weight[k] * row_leverage;
        }
        out.curvature.left[row] += row_curvature;
      }
    }
    left_descent.flush();
    return total;
  }
};

}  // namespace
}  // namespace lrcore::kernels
