// The residual and one gradient, along whole lines of a mask. The line's own row of its factor and
// of the gradient stay in registers, and nothing is stored per entry.
#pragma once

#include "kernels/kernel_table.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

// A row's values fill Vectors vectors of this many bytes; or if that is 0, its whole width.
template <class T, int Bytes, int Vectors>
double descend_lines(Lines<T> lines, const T* own, const T* other, Index width, T* descent) {
  using Ops = Simd<T, Bytes>;
  using Vector = typename Ops::Vector;
  constexpr int kLanes = Ops::lanes, kHeld = Vectors ? Vectors : 1;
  constexpr Index kAhead = Vectors ? 32 : kLanes, kLine = 64 / sizeof(T);
  const Index used = Vectors ? Vectors * kLanes : width, last = lines.offsets[lines.count];
  double total = 0;

  for (Index line = 0; line < lines.count; ++line, own += width, descent += width) {
    Vector held[kHeld] = {}, squares{};
    for (Index c = 0; c < width; c += kLanes) Ops::store(descent + c, Vector{});

    // Takes a vector of entries, of which only the first `count` exist.
    const auto take = [&](Index k, Index count, const auto& load) LRCORE_INLINE {
      const T* rows[kLanes];
      LRCORE_UNROLL for (int lane = 0; lane < kLanes; ++lane) {
        rows[lane] = other + lines.indices[k + (lane < count ? lane : 0)] * width;
      }
      Vector fitted = Ops::sums([&](int lane) LRCORE_INLINE {
        Vector sum = Ops::load(own) * Ops::load(rows[lane]);
        for (Index c = kLanes; c < used; c += kLanes)
          sum += Ops::load(own + c) * Ops::load(rows[lane] + c);
        return sum;
      });
      if (lines.roots) fitted *= load(lines.roots + k);
      Vector e = load(lines.values + k) - fitted;
      LRCORE_UNROLL for (int lane = 0; lane < kLanes; ++lane) e[lane] = lane < count ? e[lane] : 0;
      squares += e * e;
      if (lines.roots) e *= load(lines.roots + k);
      LRCORE_UNROLL for (Index v = 0; v < used / kLanes; ++v) {
        Vector sum = e[0] * Ops::load(rows[0] + v * kLanes);
        LRCORE_UNROLL for (int lane = 1; lane < kLanes; ++lane) {
          sum += e[lane] * Ops::load(rows[lane] + v * kLanes);
        }
        if constexpr (Vectors > 0) {
          held[v] += sum;
        } else {
          Ops::add_to(descent + v * kLanes, sum);
        }
      }
    };
    const auto prefetch = [&](Index k) LRCORE_INLINE {
      if (k + kAhead + kLanes > last) return;
      LRCORE_UNROLL for (int lane = 0; lane < kLanes; ++lane) {
        const T* row = other + lines.indices[k + kAhead + lane] * width;
        for (Index c = 0; c < used; c += kLine) __builtin_prefetch(row + c);
      }
    };

    Index k = lines.offsets[line];
    const Index end = lines.offsets[line + 1];
    for (; k + kLanes <= end; k += kLanes) {
      prefetch(k);
      take(k, kLanes, [](const T* from) LRCORE_INLINE { return Ops::load(from); });
    }
    if (k < end) {
      prefetch(k);
      take(k, end - k, [&](const T* from) LRCORE_INLINE {
        Vector values{};
        for (Index lane = 0; lane < end - k; ++lane) values[lane] = from[lane];
        return values;
      });
    }
    LRCORE_UNROLL for (int v = 0; v < Vectors; ++v) Ops::store(descent + v * kLanes, held[v]);
    total += Ops::sum(squares);
  }
  return total;
}

template <class T>
LineDescent<T> line_descent_for(Index rank) {
  constexpr int kHalf = kRegisterBytes < 32 ? kRegisterBytes : 32;
  const Index bytes = rank * sizeof(T);
  if (bytes <= 16) return descend_lines<T, 16, 1>;
  if (bytes <= kHalf) return descend_lines<T, kHalf, 1>;
  switch ((bytes + kRegisterBytes - 1) / kRegisterBytes) {
    case 1:
      return descend_lines<T, kRegisterBytes, 1>;
    case 2:
      return descend_lines<T, kRegisterBytes, 2>;
    case 3:
      return descend_lines<T, kRegisterBytes, 3>;
    case 4:
      return descend_lines<T, kRegisterBytes, 4>;
    case 5:
      return descend_lines<T, kRegisterBytes, 5>;
    default:
      return descend_lines<T, kRegisterBytes, 0>;
  }
}

}  // namespace
}  // namespace lrcore::kernels
