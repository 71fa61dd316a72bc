// The weight W that a robust loss gives a residual E, and C = W E. Values are vectors or plain
// numbers, and the limit is positive.
#pragma once

#include "kernels/kernel_table.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

template <class Value>
struct Weighed {
  Value weight, kept;  // W and C
};

// A residual limited to where its square is finite and its weight is already negligible.
template <class Value>
LRCORE_INLINE inline Value squarable(Value e, Value limit) {
  return clipped(e, limit * kFarResidual);
}

template <class Value>
LRCORE_INLINE inline Weighed<Value> weigh(Loss loss, Value e, Value limit) {
  if (loss == Loss::huber) return {clipped_share(e, limit), clipped(e, limit)};
  const Value near = squarable(e, limit), weight = limit * limit / (limit * limit + near * near);
  return {weight, weight * near};
}

// The same for a vector whose lanes are real and imaginary parts in turn.
template <class Ops, class Vector>
LRCORE_INLINE inline Weighed<Vector> weigh_pairs(Loss loss, Vector e, Vector limit) {
  const Vector near = squarable(e, limit), floor = limit * limit;
  const Vector square = Ops::template sum_in_every_lane<1>(near * near);
  Vector weight =
      floor / (loss == Loss::huber ? (square > floor ? square : floor) : floor + square);
  for (int k = 0; loss == Loss::huber && k < Ops::lanes; ++k) {
    weight[k] =
        sizeof(weight[k]) == sizeof(float) ? __builtin_sqrtf(weight[k]) : __builtin_sqrt(weight[k]);
  }
  return {weight, weight * near};
}

}  // namespace
}  // namespace lrcore::kernels
