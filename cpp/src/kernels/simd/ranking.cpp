// Compiled once per instruction set.
#include <type_traits>

#include "kernels/ranking_kernels.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

// As many rows at a time as a vector has lanes. Rows shorter than it take a narrower one.
template <class T, int Bytes = kRegisterBytes>
void multiply(const T* a, Index rows, Index cols, Index stride, const T* x, T* out) {
  using Ops = Simd<T, Bytes>;
  constexpr int kLanes = Ops::lanes;
  if constexpr (Bytes > 16) {
    if (cols < kLanes) return multiply<T, Bytes / 2>(a, rows, cols, stride, x, out);
  }
  if (cols >= kLanes && rows >= kLanes) {
    // The last vector ends with the row, so x is zeroed where it overlaps the one before.
    const Index whole = (cols - 1) / kLanes * kLanes, last = cols - kLanes;
    auto rest = Ops::load(x + last);
    for (Index c = last; c < whole; ++c) rest[c - last] = 0;
    for (Index next = 0; next < rows; next += kLanes) {
      // The last rows overlap too. A loop of their own would round equal rows differently.
      const Index top = next + kLanes <= rows ? next : rows - kLanes;
      Ops::store(out + top, Ops::sums([&](int i) LRCORE_INLINE {
                   const T* row = a + (top + i) * stride;
                   auto sum = rest * Ops::load(row + last);
                   for (Index c = 0; c < whole; c += kLanes) {
                     sum += Ops::load(x + c) * Ops::load(row + c);
                   }
                   return sum;
                 }));
    }
    return;
  }
  for (Index top = 0; top < rows; ++top) {
    T sum = 0;
    for (Index c = 0; c < cols; ++c) sum += a[top * stride + c] * x[c];
    out[top] = sum;
  }
}

template <class T, int Bytes = kRegisterBytes>
void compare(const T* a, Index rows, Index width, const T* bars, Passed* passed) {
  using Ops = Simd<T, Bytes>;
  if constexpr (Bytes > 16) {
    if (width < Ops::lanes) return compare<T, Bytes / 2>(a, rows, width, bars, passed);
  }
  for (Index i = 0; i < width; i += Ops::lanes) {
    using Word = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
    using Bits = typename Simd<Word, Bytes>::Vector;
    const auto bar = Ops::load(bars + i);
    Bits bits{}, bit = bits + 1;
    _Pragma("GCC unroll 4") for (Index j = 0; j < rows; ++j, bit += bit) {
      bits |= bit & reinterpret_cast<Bits>(Ops::load(a + j * width + i) > bar);
    }
    for (int lane = 0; lane < Ops::lanes; ++lane)
      passed[i + lane] = static_cast<Passed>(bits[lane]);
  }
}

}  // namespace

const RankingKernels LRCORE_LEVEL::ranking{{multiply<float>, compare<float>},
                                           {multiply<double>, compare<double>}};

}  // namespace lrcore::kernels
