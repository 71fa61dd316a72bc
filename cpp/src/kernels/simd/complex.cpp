// Complex rows are read as real ones, with real and imaginary parts in alternate lanes. For the
// real dot product, and J p = -i p,
//
//     sum p conj(q) = p . q + i (J p) . q,    e q = Re e q - Im e J q,    conj(e) p = Re e p + Im e
//     J p.
//
// std::complex only names the pointers: none of its code may be compiled here.
#include "kernels/complex_kernels.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

// RowBytes is the length of a factor's row, or 0 for any number of cache lines.
template <class R, int RowBytes>
class ComplexRows {
  using T = std::complex<R>;
  static constexpr int kChunkBytes = RowBytes ? RowBytes : 64;  // What a sum holds in registers.
  static constexpr int kBytes = kChunkBytes < kRegisterBytes ? kChunkBytes : kRegisterBytes;
  using Ops = Simd<R, kBytes>;
  using Vector = typename Ops::Vector;
  static constexpr int kLanes = Ops::lanes, kNumbers = kLanes / 2, kVectors = kChunkBytes / kBytes;
  static constexpr Index kBatch = 32;  // Entries whose rows stay in L1.

  LRCORE_INLINE static const R* parts(const T* values) {
    return reinterpret_cast<const R*>(values);
  }
  LRCORE_INLINE static R* parts(T* values) { return reinterpret_cast<R*>(values); }
  LRCORE_INLINE static Index length(Index width) {
    return RowBytes ? RowBytes / sizeof(R) : 2 * width;
  }
  LRCORE_INLINE static Index least(Index a, Index b) { return a < b ? a : b; }

  template <std::size_t... Lane>
  LRCORE_INLINE static Vector J(Vector v, std::index_sequence<Lane...>) {
    return Vector{v[Lane ^ 1]...} * Vector{R(Lane % 2 ? -1 : 1)...};
  }
  LRCORE_INLINE static Vector J(Vector v) { return J(v, std::make_index_sequence<kLanes>()); }

  LRCORE_INLINE static void prefetch(const R* row, Index length) {
    for (Index c = 0; c < length; c += 64 / sizeof(R)) __builtin_prefetch(row + c);
  }

  // out[k] = sum p(k) conj(q(k)), for the rows that those return. It fills whole vectors of `out`.
  template <class P, class Q>
  LRCORE_INLINE static void products(Index count, Index length, const P& p, const Q& q, R* out) {
    for (Index first = 0; first < count; first += kNumbers) {
      Ops::store(out + 2 * first, Ops::sums([&](int lane) LRCORE_INLINE {
                   const Index k = least(first + lane / 2, count - 1);
                   const auto term = [&](Index c) LRCORE_INLINE {
                     const Vector left = Ops::load(p(k) + c);
                     return (lane % 2 ? J(left) : left) * Ops::load(q(k) + c);
                   };
                   Vector sum = term(0);
                   for (Index c = kLanes; c < length; c += kLanes) sum += term(c);
                   return sum;
                 }));
    }
  }

  // out += sum_k e[k] q(k)
  template <class Q>
  LRCORE_INLINE static void gather(Index count, Index length, const R* e, const Q& q, R* out) {
    for (Index c = 0; c < length; c += kVectors * kLanes) {
      Vector real[kVectors] = {}, imaginary[kVectors] = {};
      for (Index k = 0; k < count; ++k) {
        LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
          const Vector part = Ops::load(q(k) + c + v * kLanes);
          real[v] += e[2 * k] * part;
          imaginary[v] += e[2 * k + 1] * part;
        }
      }
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
        Ops::add_to(out + c + v * kLanes, real[v] - J(imaginary[v]));
      }
    }
  }

  // These three work on a batch of numbers.
  LRCORE_INLINE static void scale(Index count, const R* roots, R* values) {
    for (Index k = 0; k < count; ++k) values[2 * k] *= roots[k], values[2 * k + 1] *= roots[k];
  }
  LRCORE_INLINE static void subtract(Index count, const R* b, const R* fitted, R* e) {
    for (Index k = 0; k < 2 * count; ++k) e[k] = b[k] - fitted[k];
  }
  LRCORE_INLINE static R dot(Index count, const R* a, const R* b) {
    Vector sums{};
    Index k = 0;
    for (; k + kLanes <= 2 * count; k += kLanes) sums += Ops::load(a + k) * Ops::load(b + k);
    R sum = Ops::sum(sums);
    for (; k < 2 * count; ++k) sum += a[k] * b[k];
    return sum;
  }

  LRCORE_INLINE static Tile batch_at(Tile tile, Index first) {
    return {tile.entries + first, least(tile.size - first, kBatch), tile.width};
  }

  // It fills whole vectors of `out`.
  __attribute__((noinline)) static void sample_batch(Tile batch, const T* left, const T* right,
                                                     R* out) {
    const Index row = length(batch.width);
    products(
        batch.size, row,
        [&](Index k) LRCORE_INLINE { return parts(left) + batch.entries[k].row * row; },
        [&](Index k) LRCORE_INLINE { return parts(right) + batch.entries[k].col * row; }, out);
  }

  LRCORE_INLINE static R batch_residual(Tile batch, const R* roots, const T* b, Corner<const T> x,
                                        R* e) {
    R fitted[2 * kBatch];
    sample_batch(batch, x.left, x.right, fitted);
    if (roots) scale(batch.size, roots, fitted);
    subtract(batch.size, parts(b), fitted, e);
    return dot(batch.size, e, e);
  }

 public:
  static void sample(Tile tile, Corner<const T> x, T* out) {
    for (Index first = 0; first < tile.size; first += kBatch) {
      const Tile batch = batch_at(tile, first);
      R fitted[2 * kBatch];
      sample_batch(batch, x.left, x.right, fitted);
      __builtin_memcpy(parts(out + first), fitted, batch.size * sizeof(T));
    }
  }

  static double residual(Tile tile, const T* b, Corner<const T> x, T* e) {
    double total = 0;
    for (Index first = 0; first < tile.size; first += kBatch)
      total += batch_residual(batch_at(tile, first), nullptr, b + first, x, parts(e + first));
    return total;
  }

  static double residual_and_descent(Tile tile, const R* roots, const T* b, Corner<const T> x, T* e,
                                     Corner<T> descent) {
    double total = 0;
    for (Index first = 0; first < tile.size; first += kBatch) {
      const Tile batch = batch_at(tile, first);
      R weighted[2 * kBatch];
      total += batch_residual(batch, roots ? roots + first : nullptr, b + first, x, weighted);
      __builtin_memcpy(parts(e + first), weighted, batch.size * sizeof(T));
      if (roots) scale(batch.size, roots + first, weighted);
      add_product(batch, reinterpret_cast<const T*>(weighted), x.right, descent.left);
      add_adjoint_product(batch, reinterpret_cast<const T*>(weighted), x.left, descent.right);
    }
    return total;
  }

  static void line_sums(Tile tile, const R* roots, const T* values, Corner<const T> x,
                        Corner<const T> d, double* sums) {
    for (Index first = 0; first < tile.size; first += kBatch) {
      const Tile batch = batch_at(tile, first);
      const Index count = batch.size;
      const R* e = parts(values + first);
      R a[2 * kBatch], c[2 * kBatch];
      sample_batch(batch, d.left, x.right, a);
      sample_batch(batch, x.left, d.right, c);
      for (Index k = 0; k < 2 * count; ++k) a[k] += c[k];
      sample_batch(batch, d.left, d.right, c);
      if (roots) scale(count, roots + first, a), scale(count, roots + first, c);
      const R terms[] = {dot(count, e, a), dot(count, a, a), dot(count, e, c), dot(count, a, c),
                         dot(count, c, c)};
      for (int term = 0; term < 5; ++term) sums[term] += terms[term];
    }
  }

  __attribute__((noinline)) static void add_product(Tile tile, const T* values, const T* right,
                                                    T* left) {
    const Index row = length(tile.width);
    for (Index first = 0, end = 0; first < tile.size; first = end) {
      const Entry* run = tile.entries + first;
      while (++end < tile.size && tile.entries[end].row == run->row) {
      }
      prefetch(parts(left) + tile.entries[end - 1 + kReadAhead].row * row, row);
      gather(
          end - first, row, parts(values + first),
          [&](Index k) LRCORE_INLINE { return parts(right) + run[k].col * row; },
          parts(left) + run->row * row);
    }
  }

  __attribute__((noinline)) static void add_adjoint_product(Tile tile, const T* values,
                                                            const T* left, T* right) {
    const Index row = length(tile.width);
    for (Index k = 0; k < tile.size; ++k) {
      const R real = parts(values)[2 * k], imaginary = parts(values)[2 * k + 1];
      const R* p = parts(left) + tile.entries[k].row * row;
      R* out = parts(right) + tile.entries[k].col * row;
      for (Index c = 0; c < row; c += kLanes) {
        const Vector part = Ops::load(p + c);
        Ops::store(out + c, Ops::load(out + c) + real * part + imaginary * J(part));
      }
    }
  }

  static void row_products(Tile tile, Corner<const T> x, T* products) {
    const Index row = length(tile.width);
    for (Index k = 0; k < tile.size; ++k) {
      const R* __restrict p = parts(x.left) + tile.entries[k].row * row, * __restrict q =
                                                                             parts(x.right) +
                                                                             tile.entries[k].col *
                                                                                 row;
      R* __restrict out = parts(products) + k * row;
      for (Index c = 0; c < row; c += 2) {
        out[c] = p[c] * q[c] + p[c + 1] * q[c + 1];
        out[c + 1] = p[c + 1] * q[c] - p[c] * q[c + 1];
      }
    }
  }

  static constexpr std::nullptr_t clipped_sweep = nullptr;

  static double descend_lines(Lines<T> lines, const T* own, const T* other, Index width,
                              T* descent) {
    const Index row = length(width), last = lines.offsets[lines.count];
    __builtin_memset(parts(descent), 0, lines.count * row * sizeof(R));
    double total = 0;
    for (Index line = 0; line < lines.count; ++line) {
      for (Index first = lines.offsets[line]; first < lines.offsets[line + 1]; first += kBatch) {
        const Index count = least(lines.offsets[line + 1] - first, kBatch);
        const auto p = [&](Index) LRCORE_INLINE { return parts(own) + line * row; };
        const auto q = [&](Index k)
                           LRCORE_INLINE { return parts(other) + lines.indices[first + k] * row; };
        R e[2 * kBatch];
        for (Index k = 0; k < count; k += kNumbers) {
          for (Index ahead = k + kBatch; ahead < least(k + kBatch + kNumbers, last - first);
               ++ahead)
            prefetch(q(ahead), row);
          products(
              least(count - k, kNumbers), row, p, [&](Index i) LRCORE_INLINE { return q(k + i); },
              e + 2 * k);
        }
        if (lines.roots) scale(count, lines.roots + first, e);
        subtract(count, parts(lines.values + first), e, e);
        total += dot(count, e, e);
        if (lines.roots) scale(count, lines.roots + first, e);
        gather(count, row, e, q, parts(descent) + line * row);
      }
    }
    return total;
  }
};

// Returns choose(the loops for this rank).
template <class R, class Choose>
auto by_row_length(Index rank, const Choose& choose) {
  const Index bytes = 2 * rank * sizeof(R);
  if (bytes <= 16) return choose(ComplexRows<R, 16>());
  if (bytes <= 32) return choose(ComplexRows<R, 32>());
  if (bytes <= 64) return choose(ComplexRows<R, 64>());
  if (bytes <= 128) return choose(ComplexRows<R, 128>());
  if (bytes <= 192) return choose(ComplexRows<R, 192>());
  return choose(ComplexRows<R, 0>());
}

template <class R>
TileKernels<std::complex<R>> tiles_for(Index rank) {
  return by_row_length<R>(rank,
                          [](auto loops) { return table_of<std::complex<R>, decltype(loops)>; });
}

template <class R>
LineDescent<std::complex<R>> line_descent_for(Index rank) {
  return by_row_length<R>(rank, [](auto loops) { return &decltype(loops)::descend_lines; });
}

}  // namespace

const ComplexKernels LRCORE_LEVEL::complex_masks{{tiles_for<float>, line_descent_for<float>},
                                                 {tiles_for<double>, line_descent_for<double>}};

}  // namespace lrcore::kernels
