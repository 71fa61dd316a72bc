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
double dot(const T* a, const T* b, Index size) {
  return blocks_of(size).sum(0.0, [&](Index first, Index count, double& sum) {
    sum += (ConstSpan<T>(a + first, count) * ConstSpan<T>(b + first, count)).sum();
  });
}

template <class T>
void combine(T keep, Factor<T>& y, T weight, const Factor<T>& x) {
  blocks_of(padded_size(y)).for_each([&](Index first, Index count) {
    Span<T> part(y.row(0) + first, count);
    part = keep * part + weight * ConstSpan<T>(x.row(0) + first, count);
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
double dot(const FactorPair<T>& a, const FactorPair<T>& b) {
  return dot(a.left.row(0), b.left.row(0), padded_size(a.left)) +
         dot(a.right.row(0), b.right.row(0), padded_size(a.right));
}

template <class T>
void combine(double keep, FactorPair<T>& y, double weight, const FactorPair<T>& x) {
  combine(static_cast<T>(keep), y.left, static_cast<T>(weight), x.left);
  combine(static_cast<T>(keep), y.right, static_cast<T>(weight), x.right);
}

template <class T>
Buffer<T> clip(const Buffer<T>& y, double limit) {
  const T high = static_cast<T>(limit), low = -high;
  return transformed<T>(y, [&](const ConstSpan<T>& part) { return part.min(high).max(low); });
}

template <class T>
int normalise(Buffer<T>& y) {
  // The vector as a matrix, for the threaded routines, and the short row that is left over.
  const Index rows = y.size() / kBlock, rest = y.size() % kBlock;
  const View<T> body(y.data(), rows, kBlock, kBlock), tail(y.data() + rows * kBlock, 1, rest, rest);
  const int exponent = exponent_of(std::max(largest_magnitude(body), largest_magnitude(tail)));
  scale_by_power_of_two(body, -exponent);
  scale_by_power_of_two(tail, -exponent);
  return exponent;
}

template <class T>
Buffer<float> to_single_precision(const Buffer<T>& y) {
  return transformed<float>(y,
                            [](const ConstSpan<T>& part) { return part.template cast<float>(); });
}

#define LRCORE_INSTANTIATE(T)                                                  \
  template double dot(const Buffer<T>&, const Buffer<T>&);                     \
  template double dot(const FactorPair<T>&, const FactorPair<T>&);             \
  template void combine(double, FactorPair<T>&, double, const FactorPair<T>&); \
  template Buffer<T> clip(const Buffer<T>&, double);                           \
  template int normalise(Buffer<T>&);                                          \
  template Buffer<float> to_single_precision(const Buffer<T>&);
LRCORE_INSTANTIATE(float)
LRCORE_INSTANTIATE(double)

}  // namespace lrcore
