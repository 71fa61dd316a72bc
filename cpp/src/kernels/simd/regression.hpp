// The passes of a weighted regression along one line. kernel_table.hpp says what each computes.
#pragma once

#include "kernels/kernel_table.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

// A row's values fill Vectors vectors of this many bytes; or if that is 0, its whole width.
template <int Bytes, int Vectors>
struct RegressionLoops {
  using Ops = Simd<float, Bytes>;
  using Vector = typename Ops::Vector;
  static constexpr int kLanes = Ops::lanes;
  static constexpr Index kAhead = 24, kCacheLine = 16;

  // A sum of rows, in registers if they have room.
  template <int Count>
  struct Sum {
    LRCORE_INLINE Sum(float* out, Index width) : out(out) {
      for (Index c = 0; c < width; c += kLanes) Ops::store(out + c, Vector{});
    }
    LRCORE_INLINE void add(Index v, Vector term) {
      if constexpr (Count > 0) {
        held[v] += term;
      } else {
        Ops::add_to(out + v * kLanes, term);
      }
    }
    LRCORE_INLINE void finish() {
      LRCORE_UNROLL for (int v = 0; v < Count; ++v) Ops::store(out + v * kLanes, held[v]);
    }
    float* out;
    Vector held[Count ? Count : 1] = {};
  };

  LRCORE_INLINE static Index vectors(const Regression& line) {
    return Vectors ? Vectors : line.width / kLanes;
  }

  LRCORE_INLINE static void prefetch(const Regression& line, const float* table, Index width,
                                     Index used, Index k) {
    if (k + kAhead + kLanes > line.readable) return;
    LRCORE_UNROLL for (int lane = 0; lane < kLanes; ++lane) {
      const float* row = table + line.indices[k + kAhead + lane] * width;
      for (Index c = 0; c < used; c += kCacheLine) __builtin_prefetch(row + c);
    }
  }

  // Calls use(k, indices, rows, coefficients, weights) on each vector of entries from the k-th. A
  // short last one is filled with a row of zeros. The coefficients are e_j, or else t_j . x, times
  // any weights.
  template <bool Residual, class Use>
  LRCORE_INLINE static float pass(const Regression& line, const float* x, const Use& use) {
    const Index used = vectors(line);
    Vector squares{}, second{};
    second[1] = 1;
    const auto take = [&](Index k, const std::int32_t* indices, const float* const* rows,
                          const float* values, const float* weights) LRCORE_INLINE {
      const Vector dots = Ops::sums([&](int lane) LRCORE_INLINE {
        Vector first = Ops::load(x);
        if constexpr (Residual) first -= values[lane] * second;
        Vector sum = first * Ops::load(rows[lane]);
        LRCORE_UNROLL for (Index v = 1; v < used; ++v) {
          sum += Ops::load(x + v * kLanes) * Ops::load(rows[lane] + v * kLanes);
        }
        return sum;
      });
      const Vector weighted = weights ? Ops::load(weights) * dots : dots;
      squares += weighted * dots;
      // Through memory, a lane is broadcast by a load rather than by two shuffles.
      float coefficients[kLanes];
      Ops::store(coefficients, Residual ? -weighted : weighted);
      asm("" : "+m"(coefficients));
      use(k, indices, rows, coefficients, weights);
    };

    const float* rows[kLanes];
    Index k = 0;
    for (; k + kLanes <= line.count; k += kLanes) {
      if constexpr (Residual) prefetch(line, line.table, line.width, used * kLanes, k);
      LRCORE_UNROLL for (int lane = 0; lane < kLanes; ++lane) rows[lane] =
          line.table + line.indices[k + lane] * line.width;
      take(k, line.indices + k, rows, line.values + k, line.weights ? line.weights + k : nullptr);
    }
    if (k < line.count) {
      if constexpr (Residual) prefetch(line, line.table, line.width, used * kLanes, k);
      float values[kLanes], weights[kLanes] = {};
      std::int32_t indices[kLanes];
      LRCORE_UNROLL for (int lane = 0; lane < kLanes; ++lane) {
        const bool exists = k + lane < line.count;
        indices[lane] = line.indices[exists ? k + lane : k];
        values[lane] = line.values[exists ? k + lane : k];
        rows[lane] = line.table + (exists ? indices[lane] : -1) * line.width;
      }
      if (line.weights) {
        for (Index lane = 0; lane < line.count - k; ++lane) weights[lane] = line.weights[k + lane];
      }
      take(k, indices, rows, values, line.weights ? weights : nullptr);
    }
    return Ops::sum(squares);
  }

  // sum_lane term(lane), in two chains, so that fewer additions wait for each other.
  template <class Term>
  LRCORE_INLINE static Vector over_lanes(const Term& term) {
    Vector even = term(0), odd = term(1);
    LRCORE_UNROLL for (int lane = 2; lane < kLanes; lane += 2) {
      even += term(lane);
      odd += term(lane + 1);
    }
    return even + odd;
  }

  static float descend(Regression line, const float* x, float* descent, float* squares) {
    const Index used = vectors(line);
    Sum<Vectors> down(descent, line.width), diagonal(squares, line.width);
    const float total = pass<true>(
        line, x, [&](Index, auto, auto rows, const float* e, const float* w) LRCORE_INLINE {
          LRCORE_UNROLL for (Index v = 0; v < used; ++v) {
            const auto part = [&](int lane)
                                  LRCORE_INLINE { return Ops::load(rows[lane] + v * kLanes); };
            down.add(v, over_lanes([&](int lane) LRCORE_INLINE { return e[lane] * part(lane); }));
            const auto square = [&](int lane) LRCORE_INLINE { return part(lane) * part(lane); };
            const auto weighted = [&](int lane)
                                      LRCORE_INLINE { return w[lane] * part(lane) * part(lane); };
            diagonal.add(v, w ? over_lanes(weighted) : over_lanes(square));
          }
        });
    down.finish();
    diagonal.finish();
    return total;
  }

  static float multiply(Regression line, const float* p, float* image) {
    const Index used = vectors(line);
    Sum<Vectors> sum(image, line.width);
    const float total =
        pass<false>(line, p, [&](Index, auto, auto rows, const float* dots, auto) LRCORE_INLINE {
          LRCORE_UNROLL for (Index v = 0; v < used; ++v) {
            sum.add(v, over_lanes([&](int lane) LRCORE_INLINE {
                      return dots[lane] * Ops::load(rows[lane] + v * kLanes);
                    }));
          }
        });
    sum.finish();
    return total;
  }

  static float curvature(Regression line, const float* p) {
    return pass<false>(line, p, [](Index, auto, auto, auto, auto) {});
  }

  static float project(Regression line, const float* x, const float* probe, float* out) {
    Sum<kProbeWidth / kLanes> sum(out, kProbeWidth);
    const float total =
        pass<true>(line, x, [&](Index k, auto indices, auto, const float* e, auto) LRCORE_INLINE {
          prefetch(line, probe, kProbeWidth, kProbeWidth, k);
          LRCORE_UNROLL for (Index v = 0; v < kProbeWidth / kLanes; ++v) {
            sum.add(v, over_lanes([&](int lane) LRCORE_INLINE {
                      return e[lane] * Ops::load(probe + indices[lane] * kProbeWidth + v * kLanes);
                    }));
          }
        });
    sum.finish();
    return total;
  }

  static void add_rows(Regression line, Index stride, float* out) {
    const Index used = vectors(line);
    Sum<Vectors> sum(out, line.width);
    for (Index k = stride / 2; k < line.count; k += stride) {
      const float* row = line.table + line.indices[k] * line.width;
      const float weight = line.weights ? line.weights[k] : 1;
      LRCORE_UNROLL for (Index v = 0; v < used; ++v)
          sum.add(v, weight * Ops::load(row + v * kLanes));
    }
    sum.finish();
  }

  static constexpr RegressionKernels table{descend, multiply, curvature, project, add_rows};
};

RegressionKernels regression_for(Index cols) {
  constexpr int kHalf = kRegisterBytes < 32 ? kRegisterBytes : 32;
  const Index bytes = cols * sizeof(float);
  if (bytes <= 16) return RegressionLoops<16, 1>::table;
  if (bytes <= kHalf) return RegressionLoops<kHalf, 1>::table;
  switch ((bytes + kRegisterBytes - 1) / kRegisterBytes) {
    case 1:
      return RegressionLoops<kRegisterBytes, 1>::table;
    case 2:
      return RegressionLoops<kRegisterBytes, 2>::table;
    case 3:
      return RegressionLoops<kRegisterBytes, 3>::table;
    case 4:
      return RegressionLoops<kRegisterBytes, 4>::table;
    default:
      return RegressionLoops<kRegisterBytes, 0>::table;
  }
}

}  // namespace
}  // namespace lrcore::kernels
