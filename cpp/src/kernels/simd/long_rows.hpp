// The loops over a tile when a factor's row may have any length. Entries of one row are taken
// in groups, which share every load and store on that row's side.
#pragma once

#include "kernels/kernel_table.hpp"
#include "kernels/simd/losses.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

template <class T, int Bytes = kRegisterBytes>
class LongRows {
 public:
  static void sample(Tile tile, Corner<const T> x, T* out) {
    for_each_group(tile, [&](auto group) LRCORE_INLINE { group.sample(x, out + group.first); });
  }

  static double residual(Tile tile, const T* b, Corner<const T> x, T* e) {
    double total = 0;
    for_each_group(tile, [&](auto group) LRCORE_INLINE {
      group.sample(x, e + group.first);
      for (Index k = group.first; k < group.first + group.size; ++k) {
        e[k] = b[k] - e[k];
        total += e[k] * e[k];
      }
    });
    return total;
  }

  static double residual_and_descent(Tile tile, const T* roots, const T* b, Corner<const T> x, T* e,
                                     Corner<T> descent) {
    double total = 0;
    descend(tile, x, descent, [&](Index k, T estimate) LRCORE_INLINE {
      const T r = e[k] = b[k] - (roots ? roots[k] * estimate : estimate);
      total += r * r;
      return roots ? roots[k] * r : r;
    });
    return total;
  }

  static void line_sums(Tile tile, const T* roots, const T* e, Corner<const T> x, Corner<const T> d,
                        double* sums) {
    for_each_group(tile, [&](auto group) LRCORE_INLINE {
      Vector linear[group.size] = {}, quadratic[group.size] = {};
      for (Index c = 0; c < tile.width; c += kLanes) {
        const Vector p = Ops::load(x.left + group.row + c), dp = Ops::load(d.left + group.row + c);
        LRCORE_UNROLL for (int g = 0; g < group.size; ++g) {
          const Vector dq = Ops::load(d.right + group.cols[g] + c);
          linear[g] += dp * Ops::load(x.right + group.cols[g] + c) + p * dq;
          quadratic[g] += dp * dq;
        }
      }
      LRCORE_UNROLL for (int g = 0; g < group.size; ++g) {
        const T root = roots ? roots[group.first + g] : 1;
        add_line_terms<double>(e[group.first + g], root * Ops::sum(linear[g]),
                               root * Ops::sum(quadratic[g]), sums);
      }
    });
  }

  static void add_product(Tile tile, const T* values, const T* right, T* left) {
    for_each_group(tile, [&](auto group) LRCORE_INLINE {
      T weights[group.size];  // A copy, which no store can be suspected of changing.
      __builtin_memcpy(weights, values + group.first, sizeof weights);
      for (Index c = 0; c < tile.width; c += kLanes) group.gather(weights, right + c, left + c);
    });
  }

  static void add_adjoint_product(Tile tile, const T* values, const T* left, T* right) {
    for_each_group(tile, [&](auto group) LRCORE_INLINE {
      T weights[group.size];
      __builtin_memcpy(weights, values + group.first, sizeof weights);
      for (Index c = 0; c < tile.width; c += kLanes) group.scatter(weights, left + c, right + c);
    });
  }

  static void row_products(Tile tile, Corner<const T> x, T* out) {
    for (Index k = 0; k < tile.size; ++k, out += tile.width) {
      const T* p = x.left + tile.entries[k].row * tile.width;
      const T* q = x.right + tile.entries[k].col * tile.width;
      for (Index c = 0; c < tile.width; c += kLanes) {
        Ops::store(out + c, Ops::load(p + c) * Ops::load(q + c));
      }
    }
  }

  static double clipped_sweep(Tile tile, const T* b, Corner<const T> x, Clipping<T> out) {
    double total = 0;
    descend(tile, x, out.descent, [&](Index k, T estimate) LRCORE_INLINE {
      const Index row = tile.entries[k].row, col = tile.entries[k].col;
      const auto [share, c] = weigh(out.loss, b[k] - estimate, out.threshold);
      out.curvature.left[row] += share * out.leverage.right[col];
      out.curvature.right[col] += share * out.leverage.left[row];
      total += c * c;
      return c;
    });
    return total;
  }

 private:
  using Ops = Simd<T, Bytes>;
  using Vector = typename Ops::Vector;
  static constexpr int kLanes = Ops::lanes;

  // Consecutive entries of one row.
  template <int Size>
  struct Group {
    static constexpr int size = Size;
    Index first, width;
    Index row, cols[Size];  // Where their rows start in P and in Q.

    LRCORE_INLINE Group(Tile tile, Index k)
        : first(k), width(tile.width), row(tile.entries[k].row * width) {
      LRCORE_UNROLL for (int g = 0; g < Size; ++g) cols[g] = tile.entries[k + g].col * width;
    }

    LRCORE_INLINE void sample(Corner<const T> x, T* out) const {
      Vector sums[Size] = {};
      for (Index c = 0; c < width; c += kLanes) {
        const Vector p = Ops::load(x.left + row + c);
        LRCORE_UNROLL for (int g = 0; g < Size; ++g) sums[g] +=
            p * Ops::load(x.right + cols[g] + c);
      }
      LRCORE_UNROLL for (int g = 0; g < Size; ++g) out[g] = Ops::sum(sums[g]);
    }

    // These two work on one vector of the factors' columns.
    LRCORE_INLINE void gather(const T* weights, const T* right, T* left) const {
      Vector sum = Ops::load(left + row);
      LRCORE_UNROLL for (int g = 0; g < Size; ++g) sum += weights[g] * Ops::load(right + cols[g]);
      Ops::store(left + row, sum);
    }
    LRCORE_INLINE void scatter(const T* weights, const T* left, T* right) const {
      const Vector p = Ops::load(left + row);
      LRCORE_UNROLL for (int g = 0; g < Size; ++g) Ops::add_to(right + cols[g], weights[g] * p);
    }
  };

  template <class Body>
  LRCORE_INLINE static void for_each_group(Tile tile, Body body) {
    const bool sparse = is_sparse(tile);  // Looking for groups would only cost mispredictions.
    for (Index k = 0; k < tile.size;) {
      const auto row_has = [&](Index count) LRCORE_INLINE {
        return !sparse && k + count <= tile.size &&
               tile.entries[k + count - 1].row == tile.entries[k].row;
      };
      if (row_has(4)) {
        body(Group<4>(tile, k));
        k += 4;
      } else if (row_has(2)) {
        body(Group<2>(tile, k));
        k += 2;
      } else {
        body(Group<1>(tile, k));
        k += 1;
      }
    }
  }

  // descent += (W Q, W' P), where entry k of W is weigh(k, entry k of P Q').
  template <class Weigh>
  LRCORE_INLINE static void descend(Tile tile, Corner<const T> x, Corner<T> descent, Weigh weigh) {
    for_each_group(tile, [&](auto group) LRCORE_INLINE {
      T weights[group.size];
      group.sample(x, weights);
      LRCORE_UNROLL for (int g = 0; g < group.size; ++g) {
        weights[g] = weigh(group.first + g, weights[g]);
      }
      for (Index c = 0; c < tile.width; c += kLanes) {
        group.gather(weights, x.right + c, descent.left + c);
        group.scatter(weights, x.left + c, descent.right + c);
      }
    });
  }
};

}  // namespace
}  // namespace lrcore::kernels
