// Operations on long vectors: buffers, and factor pairs taken as vectors. The scalars of
// the space are real: `dot` is the real part of a complex inner product.
#pragma once

#include "linalg/across.hpp"
#include "lrcore/low_rank.hpp"

namespace lrcore {

template <class T>
double dot(const Buffer<T>& a, const Buffer<T>& b);

// Of values that belong to these rows, and so may be split among shards.
template <class T>
double dot(const Height& height, const Buffer<T>& a, const Buffer<T>& b) {
  return total(height, dot(a, b));
}

template <class T>
double dot(const Factor<T>& a, const Factor<T>& b);

template <class T>
double dot(const FactorPair<T>& a, const FactorPair<T>& b);

// y = keep y + weight x
template <class T>
void combine(double keep, FactorPair<T>& y, double weight, const FactorPair<T>& x);

template <class T>
void combine(double keep, Factor<T>& y, double weight, const Factor<T>& x);

template <class T>
void combine(double keep, Buffer<T>& y, double weight, const Buffer<T>& x);

template <class T>
void scale(Buffer<T>& y, double factor) {
  combine(factor, y, 0.0, y);
}

// Each value's magnitude limited to `limit`, if that is positive.
template <class T>
Buffer<T> clip(const Buffer<T>& y, double limit);

// Divides by the power of two that brings the largest magnitude near 1, and returns its exponent.
// Solvers can then square values freely, even in float32. Throws std::domain_error if any value is
// not finite.
template <class T>
int normalise(Buffer<T>& y, const Height& height = {});

// Divides the values by 2^exponent, and limits what is left to a size whose square is finite. For
// data whose scale must not be set by their outliers.
template <class T>
void rescale_within_range(Buffer<T>& y, int exponent);

template <class T>
Buffer<Narrow<T>> to_single_precision(const Buffer<T>& y);

}  // namespace lrcore
