#include "linalg/gemm.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"
#include "runtime/blas.hpp"

namespace lrcore {
namespace {

constexpr Index kSkinnyBytes = 192;  // In a row of the result.

// BLAS is column-major, so it is asked for the transpose.
template <class T>
void blas_product(char op, const ConstView<T>& a, const ConstView<T>& b, T beta, const View<T>& c,
                  T alpha) {
  const int m = blas_int(c.cols()), n = blas_int(c.rows()), k = blas_int(b.rows());
  const int lda = blas_int(std::max<Index>(a.stride(), 1)), ldb = blas_int(b.stride()),
            ldc = blas_int(c.stride());
  gemm_routine<T>()("N", &op, &m, &n, &k, &alpha, b.row(0), &ldb, a.row(0), &lda, &beta, c.row(0),
                    &ldc);
}

// The rows of b are taken a few at a time: they stay in L1, and can be padded there.
template <class T>
void skinny_product(char op, const ConstView<T>& a, const ConstView<T>& b, bool accumulate,
                    const View<T>& c, T alpha) {
  constexpr Index kMostRows = 128;
  alignas(64) T padded[kMostRows * kSkinnyBytes / sizeof(T)];
  const Index width = padded_width<T>(b.cols()), down = op == 'N' ? a.stride() : 1,
              along = op == 'N' ? 1 : a.stride();
  const Index chunk =
      op == 'N' ? kMostRows : std::clamp<Index>(16384 / (a.cols() * sizeof(T)), 16, kMostRows);
  const auto kernel = kernels::real_kernels<T>().skinny_product;
  // Whole vectors read past a row's end. That is harmless while it stays inside b.
  const Index unsafe_rows = (width - b.cols() + b.stride() - 1) / b.stride();

  for (Index first = 0, count = 0; first < b.rows(); first += count) {
    count = std::min(chunk, b.rows() - first);
    const Index safe = b.rows() - unsafe_rows - first;
    if (op != 'N' && safe > 0) count = std::min(count, safe);
    ConstView<T> part = b.row_range(first, count);
    if (count > safe) {
      std::fill_n(padded, count * width, T{0});
      for (Index k = 0; k < count; ++k) std::copy_n(part.row(k), b.cols(), padded + k * width);
      part = {padded, count, b.cols(), width};
    }
    kernel({a.row(0) + first * along, part.row(0), c.row(0), down, along, part.stride(), c.stride(),
            c.rows(), part.rows(), c.cols(), alpha, accumulate || first > 0});
  }
}

}  // namespace

template <class T>
void gemm(char op, const ConstView<T>& a, const ConstView<T>& b, T beta, const View<T>& c,
          T alpha) {
  if (c.rows() == 0 || c.cols() == 0) return;
  if constexpr (!is_complex<T>) {
    // Without wide vectors of its own, the kernel is no match for a BLAS that has them.
    const Index limit = simd_level() == SimdLevel::baseline ? 32 : kSkinnyBytes;
    if (c.cols() * Index{sizeof(T)} <= limit && b.rows() > 0 && (beta == 0 || beta == 1)) {
      return skinny_product(op, a, b, beta == 1, c, alpha);
    }
  }
  blas_product(op, a, b, beta, c, alpha);
}

template <class T>
void padded_product(char op, const ConstView<T>& a, const ConstView<T>& b, bool accumulate,
                    const View<T>& c) {
  if constexpr (!is_complex<T>) {
    if (simd_level() != SimdLevel::baseline && b.rows() > 0) {
      constexpr Index kDepth = 128;  // So many rows of a strip of b stay in L1.
      const Index lanes = (simd_level() == SimdLevel::avx2 ? 32 : 64) / sizeof(T);
      const Index cols = std::min((c.cols() + lanes - 1) / lanes * lanes, c.stride());
      const Index down = op == 'N' ? a.stride() : 1, along = op == 'N' ? 1 : a.stride();
      const auto kernel = kernels::real_kernels<T>().skinny_product;
      for (Index first = 0; first < b.rows(); first += kDepth) {
        kernel({a.row(0) + first * along, b.row(first), c.row(0), down, along, b.stride(),
                c.stride(), c.rows(), std::min(kDepth, b.rows() - first), cols, T{1},
                accumulate || first > 0});
      }
      return;
    }
  }
  gemm(op, a, b, accumulate ? T{1} : T{0}, c);
}

template <class T>
Factor<T> adjoint_of(const ConstView<T>& a) {
  constexpr Index kRun = 16;  // Rows of a that fill cache lines of the result.
  Factor<T> out(a.cols(), a.rows());
  for (Index first = 0; first < a.rows(); first += kRun) {
    const Index count = std::min(kRun, a.rows() - first), stride = a.stride();
    for (Index j = 0; j < a.cols(); ++j) {
      const T* from = a.row(first) + j;
      T* to = out.row(j) + first;
      for (Index i = 0; i < count; ++i) to[i] = Eigen::numext::conj(from[i * stride]);
    }
  }
  return out;
}

#define LRCORE_INSTANTIATE(T)                                                               \
  template void gemm(char, const ConstView<T>&, const ConstView<T>&, T, const View<T>&, T); \
  template void padded_product(char, const ConstView<T>&, const ConstView<T>&, bool,        \
                               const View<T>&);                                             \
  template Factor<T> adjoint_of(const ConstView<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
