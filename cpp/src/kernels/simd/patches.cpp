// Compiled once per instruction set. patch_kernels.hpp says what it computes.
#include "kernels/patch_kernels.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

// The factors' columns are taken a part at a time. A part of a row leaves two of sixteen registers
// free, and a patch's fill 28 KB of L1.
constexpr int kMostVectors = kRegisterBytes <= 32 ? 14 : 7;

// The loops on a part of so many vectors.
template <class T, int Vectors>
class PatchLoops {
 public:
  static void add_sample(PatchStrip strip, Corner<const T> x, T* values) {
    Vector products[kPatchSide + kLanes];
    const auto on_row = [&](PatchLine line, Index i, Index left, Index first) LRCORE_INLINE {
      Vector own[Vectors];
      LRCORE_UNROLL for (int v = 0; v < Vectors; ++v) {
        own[v] = Ops::load(x.left + i * strip.width + v * kLanes);
      }
      Index count = 0;
      for (; line; line &= line - 1) {
        const T* other = row_at(x.right + left * strip.width, line, strip.width);
        Vector sums[2];
        LRCORE_UNROLL for (int v = 0; v < Vectors; ++v) {
          const Vector term = own[v] * Ops::load(other + v * kLanes);
          sums[v % 2] = v < 2 ? term : sums[v % 2] + term;
        }
        products[count++] = Vectors > 1 ? sums[0] + sums[1] : sums[0];
      }
      LRCORE_UNROLL for (int k = 0; k < kLanes; ++k) products[count + k] = Vector{};
      for (Index k = 0; k < count; k += kLanes) {
        Ops::add_to(values + first + k,
                    Ops::sums([&](int lane) LRCORE_INLINE { return products[k + lane]; }));
      }
      return count;
    };
    for_each_patch(strip, on_row, [](PatchLine, Index, Index) {});
  }

  static void add_products(PatchStrip strip, const T* values, Corner<const T> x,
                           Corner<T> descent) {
    T cells[kPatchSide][kPatchSide + 1];  // The spare one keeps a column out of a few cache sets.
    const auto on_row = [&](PatchLine line, Index i, Index left, Index first) LRCORE_INLINE {
      Index count = 0;
      const auto next = [&](Index j)
                            LRCORE_INLINE { return cells[i][j] = values[first + count++]; };
      if (descent.left) {
        add_rows(line, next, x.right + left * strip.width, strip.width,
                 descent.left + i * strip.width);
      } else {
        for (; line; line &= line - 1) next(__builtin_ctzll(line));
      }
      return count;
    };
    for_each_patch(strip, on_row, [&](PatchLine line, Index j, Index left) LRCORE_INLINE {
      if (!descent.right) return;
      const auto cell = [&](Index i) LRCORE_INLINE { return cells[i][j]; };
      add_rows(line, cell, x.left, strip.width, descent.right + (left + j) * strip.width);
    });
  }

 private:
  using Ops = Simd<T, kRegisterBytes>;
  using Vector = typename Ops::Vector;
  static constexpr int kLanes = Ops::lanes;

  // Visits each patch's rows, which return their counts, and then its columns; but no empty line.
  template <class OnRow, class OnCol>
  LRCORE_INLINE static void for_each_patch(PatchStrip strip, OnRow on_row, OnCol on_col) {
    Index next[kPatchSide];
    __builtin_memcpy(next, strip.row_starts, sizeof next);
    for (Index number = 0; number < strip.count; ++number) {
      const Patch& patch = strip.patches[number];
      for (Index i = 0; i < kPatchSide; ++i) {
        if (patch.rows[i]) next[i] += on_row(patch.rows[i], i, number * kPatchSide, next[i]);
      }
      for (Index j = 0; j < kPatchSide; ++j) {
        if (patch.cols[j]) on_col(patch.cols[j], j, number * kPatchSide);
      }
    }
  }

  // The row for the line's lowest bit.
  LRCORE_INLINE static const T* row_at(const T* rows, PatchLine line, Index width) {
    const T* row = rows + __builtin_ctzll(line) * width;
    asm("" : "+r"(row));  // Or else the compiler keeps a pointer for each vector, on the stack.
    return row;
  }

  // own += the sum of weight(k) times row k, over the line's bits.
  template <class Weight>
  LRCORE_INLINE static void add_rows(PatchLine line, Weight weight, const T* rows, Index width,
                                     T* own) {
    Vector sums[Vectors] = {};
    for (; line; line &= line - 1) {
      const T* other = row_at(rows, line, width);
      const T value = weight(__builtin_ctzll(line));
      LRCORE_UNROLL for (int v = 0; v < Vectors; ++v) {
        sums[v] += value * Ops::load(other + v * kLanes);
      }
    }
    LRCORE_UNROLL for (int v = 0; v < Vectors; ++v) Ops::add_to(own + v * kLanes, sums[v]);
  }
};

template <class T, int Vectors = kMostVectors>
PatchLoopTable<T> loops_for(Index vectors) {
  if constexpr (Vectors > 1) {
    if (vectors < Vectors) return loops_for<T, Vectors - 1>(vectors);
  }
  return {PatchLoops<T, Vectors>::add_sample, PatchLoops<T, Vectors>::add_products};
}

// Calls visit(loops, first column) on parts of about equal length.
template <class T, class Visit>
void for_each_part(Index rank, Visit visit) {
  constexpr Index kLanes = kRegisterBytes / sizeof(T);
  const Index vectors = (rank + kLanes - 1) / kLanes;
  const Index parts = (vectors + kMostVectors - 1) / kMostVectors;
  for (Index part = 0; part < parts; ++part) {
    const Index first = vectors * part / parts, end = vectors * (part + 1) / parts;
    visit(loops_for<T>(end - first), first * kLanes);
  }
}

template <class T>
Corner<T> from_column(Corner<T> x, Index col) {
  return {x.left ? x.left + col : nullptr, x.right ? x.right + col : nullptr};
}

template <class T>
void add_sample(PatchStrip strip, Corner<const T> x, T* values) {
  for_each_part<T>(strip.rank, [&](PatchLoopTable<T> loops, Index col) {
    loops.add_sample(strip, from_column(x, col), values);
  });
}

template <class T>
void add_products(PatchStrip strip, const T* values, Corner<const T> x, Corner<T> descent) {
  for_each_part<T>(strip.rank, [&](PatchLoopTable<T> loops, Index col) {
    loops.add_products(strip, values, from_column(x, col), from_column(descent, col));
  });
}

}  // namespace

const PatchKernels LRCORE_LEVEL::patches{{add_sample<float>, add_products<float>},
                                         {add_sample<double>, add_products<double>}};

}  // namespace lrcore::kernels
