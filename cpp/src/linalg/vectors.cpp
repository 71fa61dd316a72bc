#include "linalg/vectors.hpp"

#include "linalg/tall.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

constexpr Index kBlock = 4096;

template <class T>
using Span = Eigen::Map<Eigen::Array<T, Eigen::Dynamic, 1>>;
template <class T>
using ConstSpan = Eigen::Map<const Eigen::Array<T, Eigen::Dynamic, 1>>;

Blocks blocks_of(Index size) { return Blocks(size, 1, kBlock); }

// A factor's padding is zero and stays zero, so it can be carried along.
template <class T>
Index padded_size(const Factor<T>& factor) {
  return factor.rows() * factor.stride();
}

template <class T>
Index real_count(Index size) {
  return is_complex<T> ? 2 * size : size;
}

template <class T>
double dot(const T* a, const T* b, Index size) {
  using R = Real<T>;
  const R *u = reinterpret_cast<const R*>(a), *v = reinterpret_cast<const R*>(b);
  return blocks_of(real_count<T>(size)).sum(0.0, [&](Index first, Index count, double& sum) {
    sum += (ConstSpan<R>(u + first, count) * ConstSpan<R>(v + first, count)).sum();
  });
}

template <class T>
void combine(double keep, T* y, double weight, const T* x, Index size) {
  using R = Real<T>;
  blocks_of(real_count<T>(size)).for_each([&](Index first, Index count) {
    Span<R> part(reinterpret_cast<R*>(y) + first, count);
    const ConstSpan<R> other(reinterpret_cast<const R*>(x) + first, count);
    part = static_cast<R>(keep) * part + static_cast<R>(weight) * other;
  });
}

// The result of applying an array expression to y.
template <class To, class T, class Expression>
Buffer<To> transformed(const Buffer<T>& y, const Expression& expression) {
  Buffer<To> out(y.size());
  blocks_of(y.size()).for_each([&](Index first, Index count) {
    Span<To>(out.data() + first, count) = expression(ConstSpan<T>(y.data() + first, count));
  });
  return out;
}

}  // namespace

template <class T>
double dot(const Buffer<T>& a, const Buffer<T>& b) {
  return dot(a.data(), b.data(), a.size());
}

template <class T>
double dot(const Factor<T>& a, const Factor<T>& b) {
  return total(a.height(), dot(a.row(0), b.row(0), padded_size(a)));
}

template <class T>
double dot(const FactorPair<T>& a, const FactorPair<T>& b) {
  return dot(a.left, b.left) + dot(a.right, b.right);
}

template <class T>
void combine(double keep, Factor<T>& y, double weight, const Factor<T>& x) {
  combine(keep, y.row(0), weight, x.row(0), padded_size(y));
}

template <class T>
void combine(double keep, FactorPair<T>& y, double weight, const FactorPair<T>& x) {
  combine(keep, y.left, weight, x.left);
  combine(keep, y.right, weight, x.right);
}

template <class T>
void combine(double keep, Buffer<T>& y, double weight, const Buffer<T>& x) {
  combine(keep, y.data(), weight, x.data(), y.size());
}

template <class T>
Buffer<T> clip(const Buffer<T>& y, double limit) {
  if (limit == 0) return y;
  const auto high = static_cast<Real<T>>(limit);
  return transformed<T>(
      y, [&](const ConstSpan<T>& part) { return part * (high / part.abs().max(high)); });
}

template <class T>
int normalise(Buffer<T>& y, const Height& height) {
  // The vector as a matrix, for the threaded routines, and the short row that is left over.
  const Index rows = y.size() / kBlock, rest = y.size() % kBlock;
  const View<T> body(y.data(), rows, kBlock, kBlock), tail(y.data() + rows * kBlock, 1, rest, rest);
  const int exponent =
      exponent_of(largest(height, std::max(largest_magnitude(body), largest_magnitude(tail))));
  scale_by_power_of_two(body, -exponent);
  scale_by_power_of_two(tail, -exponent);
  return exponent;
}

template <class T>
void rescale_within_range(Buffer<T>& y, int exponent) {
  using R = Real<T>;
  const R limit = std::sqrt(std::numeric_limits<R>::max()) / 1024;
  const R half = std::ldexp(R{1}, -exponent / 2), rest = std::ldexp(R{1}, exponent / 2 - exponent);
  blocks_of(y.size()).for_each([&](Index first, Index count) {
    Span<R> part(reinterpret_cast<R*>(y.data() + first), is_complex<T> ? 2 * count : count);
    part = (part * half * rest).min(limit).max(-limit);
  });
}

template <class T>
Buffer<Narrow<T>> to_single_precision(const Buffer<T>& y) {
  return transformed<Narrow<T>>(
      y, [](const ConstSpan<T>& part) { return part.template cast<Narrow<T>>(); });
}

#define LRCORE_INSTANTIATE(T)                                                  \
  template double dot(const Buffer<T>&, const Buffer<T>&);                     \
  template double dot(const Factor<T>&, const Factor<T>&);                     \
  template double dot(const FactorPair<T>&, const FactorPair<T>&);             \
  template void combine(double, FactorPair<T>&, double, const FactorPair<T>&); \
  template void combine(double, Factor<T>&, double, const Factor<T>&);         \
  template void combine(double, Buffer<T>&, double, const Buffer<T>&);         \
  template Buffer<T> clip(const Buffer<T>&, double);                           \
  template int normalise(Buffer<T>&, const Height&);                           \
  template void rescale_within_range(Buffer<T>&, int);                         \
  template Buffer<Narrow<T>> to_single_precision(const Buffer<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
