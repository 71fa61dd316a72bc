// The robust sweep on a tile of a dense array. dense_kernels.hpp says what it computes.
//
// Vectors run along the rows, so the factors are transposed first. A block of as many rows as a
// vector has lanes is copied to L1 a chunk at a time, which converts it and pads it with NaN. One
// loop turns the chunk into C and adds to the columns' sums; another adds to the rows'.
#include "kernels/dense_kernels.hpp"
#include "kernels/simd/losses.hpp"

namespace lrcore::kernels {
namespace {

template <class T>
class DenseLoops {
 public:
  static double sweep(DenseTile<T> tile, DenseFactors<T> x, DenseFactors<T> multipliers,
                      Clipping<T> out, T* scratch) {
    const Index rank = multipliers.rank, width = multipliers.width;
    const Index padded_cols = (tile.cols + kLanes - 1) / kLanes * kLanes;
    const Side cols(scratch, padded_cols, x.rank, rank);
    const Side rows(cols.end(), kLanes, x.rank, rank);
    const auto clip = out.loss == Loss::huber ? clip_for<Loss::huber>(tile, out)
                                              : clip_for<Loss::cauchy>(tile, out);

    cols.load(x, x.corner.right, multipliers, multipliers.corner.right, out.leverage.right, 0,
              tile.cols);
    double total = 0;
    for (Index row = 0; row < tile.rows; row += kLanes) {
      const Index height = least(kLanes, tile.rows - row);
      rows.load(x, x.corner.left, multipliers, multipliers.corner.left, out.leverage.left, row,
                height);
      Vector row_curvatures[kLanes] = {};
      for (Index col = 0; col < tile.cols; col += kChunk) {
        const Index length = least(kChunk, padded_cols - col);
        Chunk chunk;
        read(tile, row, height, col, length, chunk);
        const Ahead ahead = next_chunk(tile, row, col);
        total += clip(chunk, rows, cols, col, length, out, row_curvatures, ahead);
        if (out.descent.left) add_row_products(chunk, rows, cols, col, length);
      }
      Ops::store(rows.curvature, Ops::sums([&](int i) LRCORE_INLINE { return row_curvatures[i]; }));
      rows.unload(out.descent.left, width, out.curvature.left, row, height);
    }
    cols.unload(out.descent.right, width, out.curvature.right, 0, tile.cols);
    return total;
  }

  static double clip_cells(DenseTile<T> tile, T* cells, Index stride, Clipping<T> out) {
    return out.loss == Loss::huber ? clip_rows<Loss::huber>(tile, cells, stride, out)
                                   : clip_rows<Loss::cauchy>(tile, cells, stride, out);
  }

 private:
  using Ops = Simd<T, kRegisterBytes>;
  using Vector = typename Ops::Vector;
  static constexpr int kLanes = Ops::lanes;
  static constexpr Index kChunk = 256;
  static constexpr Index kRowsAhead = 6;  // Of a short run each, they cover the wait for memory.

  struct alignas(64) Chunk {
    T values[kLanes][kChunk + 64 / sizeof(T)];  // Rows a power of two apart would share cache sets.
  };

  static Index least(Index a, Index b) { return a < b ? a : b; }

  // What belongs to some rows, or some columns, transposed: `length` values for each component.
  struct Side {
    Side(T* memory, Index length, Index x_rank, Index rank)
        : length(length),
          x_rank(x_rank),
          rank(rank),
          x(memory),
          multipliers(x + x_rank * length),
          leverage(multipliers + rank * length),
          descent(leverage + length),
          curvature(descent + rank * length) {}

    T* end() const { return curvature + length; }

    // Takes `count` lines from `first` on, and clears the sums.
    void load(DenseFactors<T> x_shape, const T* x_rows, DenseFactors<T> multiplier_shape,
              const T* multiplier_rows, const T* leverages, Index first, Index count) const {
      transpose(x_rows, x_shape.width, x_rank, first, count, x);
      transpose(multiplier_rows, multiplier_shape.width, rank, first, count, multipliers);
      transpose(leverages, 1, 1, first, count, leverage);
      for (T* sum = descent; sum < end(); sum += kLanes) Ops::store(sum, Vector{});
    }

    void unload(T* descent_rows, Index width, T* curvatures, Index first, Index count) const {
      for (Index i = 0; descent_rows && i < count; ++i) {
        T* to = descent_rows + (first + i) * width;
        for (Index k = 0; k < rank; ++k) to[k] += descent[k * length + i];
      }
      for (Index i = 0; curvatures && i < count; ++i) curvatures[first + i] += curvature[i];
    }

    void transpose(const T* from, Index width, Index components, Index first, Index count,
                   T* to) const {
      for (Index k = 0; from && k < components; ++k, to += length) {
        Ops::store(to + length - kLanes, Vector{});
        for (Index i = 0; i < count; ++i) to[i] = from[(first + i) * width + k];
      }
    }

    Index length, x_rank, rank;
    T *x, *multipliers, *leverage, *descent, *curvature;
  };

  // Where the chunk after this one lies, to be fetched while this one is worked on. It may be
  // outside the array, so it is kept as a number.
  struct Ahead {
    std::uintptr_t address;
    Index row_bytes, element_bytes;
  };

  static Ahead next_chunk(DenseTile<T> tile, Index row, Index col) {
    const Index bytes = element_bytes<T>(tile.stored);
    const Index offset = col + kChunk < tile.cols ? row * tile.row_bytes + (col + kChunk) * bytes
                                                  : (row + kLanes) * tile.row_bytes;
    return {reinterpret_cast<std::uintptr_t>(tile.values) + offset, tile.row_bytes, bytes};
  }

  LRCORE_INLINE static Vector missing() { return Vector{} + static_cast<T>(__builtin_nan("")); }

  LRCORE_INLINE static void read_row(DenseTile<T> tile, Index row, Index col, Index length, T* to) {
    const Index count = least(length, tile.cols - col);
    const char* from = tile.values + row * tile.row_bytes;
    Ops::store(to + length - kLanes, missing());
    if (tile.stored == Stored::uint8) {
      convert(reinterpret_cast<const std::uint8_t*>(from) + col, count, tile.scale, to);
    } else if (tile.stored == Stored::uint16) {
      convert(reinterpret_cast<const std::uint16_t*>(from) + col, count, tile.scale, to);
    } else {
      convert(reinterpret_cast<const T*>(from) + col, count, tile.scale, to);
    }
  }

  static void read(DenseTile<T> tile, Index row, Index height, Index col, Index length,
                   Chunk& chunk) {
    for (Index i = 0; i < height; ++i) read_row(tile, row + i, col, length, chunk.values[i]);
    for (Index i = height; i < kLanes; ++i) {
      for (Index j = 0; j < length; j += kLanes) Ops::store(chunk.values[i] + j, missing());
    }
  }

  template <class From>
  LRCORE_INLINE static void convert(const From* __restrict from, Index count, T scale,
                                    T* __restrict to) {
    if constexpr (sizeof(From) == sizeof(T)) {
      if (count >= kLanes) {
        for (Index j = 0; j + kLanes < count; j += kLanes) {
          Ops::store(to + j, scale * Ops::load(from + j));
        }
        Ops::store(to + count - kLanes, scale * Ops::load(from + count - kLanes));
        return;
      }
    }
    for (Index j = 0; j < count; ++j) to[j] = scale * static_cast<T>(+from[j]);
  }

  // Replaces the chunk by C, adds to the columns' descent and to both curvatures, and returns
  // |C|^2.
  template <Loss Kind, bool Paired, bool Weighted>
  static T clip(Chunk& chunk, const Side rows, const Side cols, Index col, Index length,
                const Clipping<T>& out, Vector* row_curvatures, Ahead ahead) {
    const Vector limit = Vector{} + out.threshold, zero{};
    const Index column_products = out.descent.right ? cols.rank : 0;
    Vector squares{};
    for (Index j = 0; j < length; j += kLanes) {
      Vector e[kLanes];
      LRCORE_UNROLL for (int i = 0; i < kLanes; ++i) {
        e[i] = Ops::load(chunk.values[i] + j);
        const std::uintptr_t next = ahead.address + i * ahead.row_bytes + j * ahead.element_bytes;
        __builtin_prefetch(reinterpret_cast<const void*>(next), 0, 2);
      }
      for (Index k = 0; k < cols.x_rank; ++k) {
        const Vector q = Ops::load(cols.x + k * cols.length + col + j);
        LRCORE_UNROLL for (int i = 0; i < kLanes; ++i) e[i] -= rows.x[k * kLanes + i] * q;
      }

      Vector col_curvature{};
      const Vector col_leverage = Weighted ? Ops::load(cols.leverage + col + j) : zero;
      LRCORE_UNROLL for (int i = 0; i < kLanes; ++i) {
        const Vector whole = Paired ? Ops::template sum_in_every_lane<1>(e[i]) : e[i];
        const auto observed = whole == whole;
        const Weighed<Vector> found =
            Paired ? weigh_pairs<Ops>(Kind, e[i], limit) : weigh(Kind, e[i], limit);
        if constexpr (Weighted) {
          const Vector weight = observed ? found.weight : zero;
          col_curvature += rows.leverage[i] * weight;
          row_curvatures[i] += col_leverage * weight;
        }
        e[i] = observed ? found.kept : zero;
        Ops::store(chunk.values[i] + j, e[i]);
        squares += e[i] * e[i];
      }
      if constexpr (Weighted) Ops::add_to(cols.curvature + col + j, col_curvature);

      for (Index k = 0; k < column_products; ++k) {
        Vector sum{};
        LRCORE_UNROLL for (int i = 0; i < kLanes; ++i) {
          sum += rows.multipliers[k * kLanes + i] * e[i];
        }
        Ops::add_to(cols.descent + k * cols.length + col + j, sum);
      }
    }
    return Ops::sum(squares);
  }

  template <Loss Kind>
  static double clip_rows(DenseTile<T> tile, T* cells, Index stride, Clipping<T> out) {
    const Vector limit = Vector{} + out.threshold, zero{};
    const Index padded_cols = (tile.cols + kLanes - 1) / kLanes * kLanes;
    const Index bytes = element_bytes<T>(tile.stored);
    double total = 0;
    for (Index row = 0; row < tile.rows; ++row, cells += stride) {
      const T leverage = out.leverage.left ? out.leverage.left[row] : 0;
      Vector squares{}, curvature{};
      for (Index col = 0; col < tile.cols; col += kChunk) {
        const Index length = least(kChunk, padded_cols - col);
        alignas(64) T values[kChunk];
        read_row(tile, row, col, length, values);
        const std::uintptr_t ahead = reinterpret_cast<std::uintptr_t>(tile.values) +
                                     (row + kRowsAhead) * tile.row_bytes + col * bytes;
        for (Index j = 0; j < length; j += kLanes) {
          __builtin_prefetch(reinterpret_cast<const void*>(ahead + j * bytes), 0, 2);
          const Vector e = Ops::load(values + j) - Ops::load(cells + col + j);
          const Weighed<Vector> found = weigh(Kind, e, limit);
          const Vector kept = e == e ? found.kept : zero;
          Ops::store(cells + col + j, kept);
          squares += kept * kept;
          if (!out.leverage.left) continue;
          const Vector weight = e == e ? found.weight : zero;
          curvature += Ops::load(out.leverage.right + col + j) * weight;
          Ops::add_to(out.curvature.right + col + j, leverage * weight);
        }
      }
      total += Ops::sum(squares);
      if (out.leverage.left) out.curvature.left[row] += Ops::sum(curvature);
    }
    return total;
  }

  using Clip = decltype(&clip<Loss::huber, false, false>);

  template <Loss Kind>
  static Clip clip_for(DenseTile<T> tile, const Clipping<T>& out) {
    if (out.leverage.left) return tile.paired ? clip<Kind, true, true> : clip<Kind, false, true>;
    return tile.paired ? clip<Kind, true, false> : clip<Kind, false, false>;
  }

  static void add_row_products(const Chunk& chunk, const Side rows, const Side cols, Index col,
                               Index length) {
    for (Index k = 0; k < cols.rank; ++k) {
      Vector sums[kLanes] = {};
      for (Index j = 0; j < length; j += kLanes) {
        const Vector q = Ops::load(cols.multipliers + k * cols.length + col + j);
        LRCORE_UNROLL for (int i = 0; i < kLanes; ++i) {
          sums[i] += Ops::load(chunk.values[i] + j) * q;
        }
      }
      Ops::add_to(rows.descent + k * kLanes,
                  Ops::sums([&](int i) LRCORE_INLINE { return sums[i]; }));
    }
  }
};

}  // namespace

const DenseKernels LRCORE_LEVEL::dense{{DenseLoops<float>::sweep, DenseLoops<float>::clip_cells},
                                       {DenseLoops<double>::sweep, DenseLoops<double>::clip_cells}};

}  // namespace lrcore::kernels
