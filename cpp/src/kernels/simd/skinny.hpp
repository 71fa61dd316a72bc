// Dense products whose result has few columns. BLAS would spend most of its time packing the long
// operand, which is read only once.
#pragma once

#include "kernels/kernel_table.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

// Height rows of the result, each of Width vectors, are held in registers.
template <class T, int Bytes, int Width, int Height>
void add_skinny_rows(const SkinnyProduct<T>& p, Index top) {
  using Ops = Simd<T, Bytes>;
  typename Ops::Vector sums[Height][Width] = {};
  const T *a = p.a + top * p.a_down, *b = p.b;
  for (Index k = 0; k < p.depth; ++k, a += p.a_along, b += p.b_stride) {
    // The shorter side runs fastest, since its operands wait in the registers that are left.
    LRCORE_UNROLL for (int term = 0; term < Height * Width; ++term) {
      const int i = Width > Height ? term % Height : term / Width;
      const int v = Width > Height ? term / Height : term % Width;
      sums[i][v] += a[i * p.a_down] * Ops::load(b + v * Ops::lanes);
    }
  }
  // Copies, which no store can be suspected of changing.
  const Index rest = p.cols - (Width - 1) * Ops::lanes, stride = p.c_stride;
  const T weight = p.weight;
  T* const corner = p.c + top * stride;
  const auto write = [&](bool accumulate, bool is_whole) LRCORE_INLINE {
    LRCORE_UNROLL for (int i = 0; i < Height; ++i) {
      T* c = corner + i * stride;
      LRCORE_UNROLL for (int v = 0; v < Width; ++v, c += Ops::lanes) {
        const auto term = weight * sums[i][v];
        if (v + 1 < Width || is_whole) {
          Ops::store(c, accumulate ? Ops::load(c) + term : term);
        } else {
          for (Index j = 0; j < rest; ++j) c[j] = accumulate ? c[j] + term[j] : term[j];
        }
      }
    }
  };
  if (rest < Ops::lanes) return write(p.accumulate, false);
  p.accumulate ? write(true, true) : write(false, true);
}

template <class T, int Bytes, int Width>
void add_skinny(const SkinnyProduct<T>& p) {
  constexpr int kHeight = Width == 1 ? 8 : Width == 4 ? 3 : 4;
  Index top = 0;
  for (; top + kHeight <= p.rows; top += kHeight) add_skinny_rows<T, Bytes, Width, kHeight>(p, top);
  if constexpr (kHeight > 4) {
    for (; top + 4 <= p.rows; top += 4) add_skinny_rows<T, Bytes, Width, 4>(p, top);
  }
  for (; top + 2 <= p.rows; top += 2) add_skinny_rows<T, Bytes, Width, 2>(p, top);
  if (top < p.rows) add_skinny_rows<T, Bytes, Width, 1>(p, top);
}

template <class T>
void skinny_product(SkinnyProduct<T> p) {
  constexpr int kHalf = kRegisterBytes < 32 ? kRegisterBytes : 32;
  constexpr Index kLanes = kRegisterBytes / sizeof(T);
  const Index bytes = p.cols * sizeof(T);
  if (bytes <= 16) return add_skinny<T, 16, 1>(p);
  if (bytes <= kHalf) return add_skinny<T, kHalf, 1>(p);
  for (Index left = p.cols; left > 0; left -= p.cols, p.b += p.cols, p.c += p.cols) {
    p.cols = left > 4 * kLanes ? 3 * kLanes : left;
    switch ((p.cols + kLanes - 1) / kLanes) {
      case 1:
        add_skinny<T, kRegisterBytes, 1>(p);
        break;
      case 2:
        add_skinny<T, kRegisterBytes, 2>(p);
        break;
      case 3:
        add_skinny<T, kRegisterBytes, 3>(p);
        break;
      default:
        add_skinny<T, kRegisterBytes, 4>(p);
    }
  }
}

}  // namespace
}  // namespace lrcore::kernels
