#include "linalg/tall.hpp"

#include <cmath>
#include <limits>
#include <stdexcept>

#include "linalg/across.hpp"
#include "linalg/gemm.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// Blocks of rows for a product with a `depth` x `width` matrix. BLAS does several multiply-adds in
// the time of a plain one, and has faster kernels for products small enough to need no packing.
Blocks product_blocks(Index rows, Index depth, Index width) {
  const Index work = std::max<Index>(depth * width, 1);
  // It packs a large matrix anew for each block, so those take longer blocks, of even length.
  const Index threads = useful_threads(static_cast<double>(rows) * work / 8);
  const Index long_block = rows / ((rows / (256 * threads) + 1) * threads) + 1;
  const Index least = std::max<Index>(work > 4000 ? long_block : 0, 64);
  return Blocks(rows, work / 8 + depth, std::clamp<Index>(500'000 / work, least, 1024));
}

// Blocks for elementwise work, of about the same size whatever the row length.
template <class T>
Blocks element_blocks(const ConstView<T>& a) {
  return Blocks(a.rows(), a.cols(), 8192 / std::max<Index>(a.cols(), 1) + 1);
}

// The maximum, in the form that Blocks::sum combines.
struct Largest {
  double value = 0;
  void operator+=(const Largest& other) { value = std::max(value, other.value); }
};

// A sum that starts empty, so that each task makes its own instead of being handed zeros.
template <class W>
struct LazySum {
  Matrix<W> value;

  template <class Term>
  void add(const Term& term) {
    if (value.size() == 0) {
      value = term;
    } else if (term.size() > 0) {
      value += term;
    }
  }
  void operator+=(const LazySum& other) { add(other.value); }
};

}  // namespace

template <class T>
Small<T> inner(const ConstView<T>& a, const ConstView<T>& b) {
  using Sum = LazySum<Wide<T>>;
  Sum here =
      product_blocks(a.rows(), a.cols(), b.cols())
          .sum(Sum{}, [&](Index first, Index count, Sum& sum) {
            Matrix<T> part(a.cols(), b.cols());
            gemm('C', a.row_range(first, count), b.row_range(first, count), T{0}, View<T>(part));
            sum.add(part.template cast<Wide<T>>());
          });
  if (here.value.size() == 0) here.value.setZero(a.cols(), b.cols());
  return total(a.height(), std::move(here.value));
}

template <class T>
void add_product(const ConstView<T>& a, const ConstView<T>& b, const View<T>& out) {
  product_blocks(a.rows(), a.cols(), b.cols()).for_each([&](Index first, Index count) {
    gemm('N', a.row_range(first, count), b, T{1}, out.row_range(first, count));
  });
}

template <class T>
void add_product(const ConstView<T>& a, const Small<T>& b, const View<T>& out) {
  const Matrix<T> rounded = b.template cast<T>();
  add_product(a, ConstView<T>(rounded), out);
}

template <class T>
void form(const FactorPair<T>& x, T keep, const View<T>& out) {
  const Matrix<T> right = x.right.eigen().adjoint();
  product_blocks(out.rows(), x.rank(), out.cols()).for_each([&](Index first, Index count) {
    gemm('N', x.left.row_range(first, count), ConstView<T>(right), keep,
         out.row_range(first, count));
  });
}

template <class T>
void assign_product(const ConstView<T>& a, const Small<T>& b, const View<T>& out) {
  const Matrix<T> rounded = b.template cast<T>();
  product_blocks(a.rows(), a.cols(), b.cols()).for_each([&](Index first, Index count) {
    Matrix<T> part(count, b.cols());
    gemm('N', a.row_range(first, count), ConstView<T>(rounded), T{0}, View<T>(part));
    out.row_range(first, count).eigen() = part;
  });
}

template <class T>
void copy(const ConstView<T>& from, const View<T>& to) {
  element_blocks(from).for_each([&](Index first, Index count) {
    to.row_range(first, count).eigen() = from.row_range(first, count).eigen();
  });
}

template <class T>
void scale_columns(const View<T>& a, const SmallVector& scales) {
  const Eigen::Array<Real<T>, 1, Eigen::Dynamic> rounded = scales.cast<Real<T>>();
  element_blocks(a).for_each([&](Index first, Index count) {
    a.row_range(first, count).eigen().array().rowwise() *= rounded;
  });
}

template <class T>
void scale_rows(const View<T>& a, const Buffer<T>& scales) {
  element_blocks(a).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      for (Index k = 0; k < a.cols(); ++k) a.row(i)[k] *= scales[i];
    }
  });
}

template <class T>
void row_forms(const ConstView<T>& a, const Small<T>& m, Buffer<T>& out) {
  out.resize(a.rows());
  const Matrix<T> rounded = m.template cast<T>();
  product_blocks(a.rows(), a.cols(), a.cols()).for_each([&](Index first, Index count) {
    Matrix<T> part(count, a.cols());
    gemm('N', a.row_range(first, count), ConstView<T>(rounded), T{0}, View<T>(part));
    for (Index i = 0; i < count; ++i) {
      T sum = 0;
      for (Index k = 0; k < a.cols(); ++k) sum += part(i, k) * a.row(first + i)[k];
      out[first + i] = sum;
    }
  });
}

template <class T>
void scale_by_power_of_two(const View<T>& a, int exponent) {
  if (exponent == 0) return;
  const Real<T> one = 1, half = std::ldexp(one, exponent / 2),
                rest = std::ldexp(one, exponent - exponent / 2);
  element_blocks(a).for_each([&](Index first, Index count) {
    auto block = as_real(a.row_range(first, count)).eigen();
    block = block * half * rest;
  });
}

template <class T>
double largest_magnitude(const ConstView<T>& a) {
  if (a.cols() == 0) return 0;
  const Largest here =
      element_blocks(a).sum(Largest{}, [&](Index first, Index count, Largest& sum) {
        const auto block = as_real(a.row_range(first, count)).eigen();
        if ((block * Real<T>{0}).sum() != 0) throw std::domain_error(kNotFinite);
        sum += Largest{block.cwiseAbs().maxCoeff()};
      });
  return largest(a.height(), here.value);
}

#define LRCORE_INSTANTIATE(T)                                                          \
  template Small<T> inner(const ConstView<T>&, const ConstView<T>&);                   \
  template void add_product(const ConstView<T>&, const ConstView<T>&, const View<T>&); \
  template void add_product(const ConstView<T>&, const Small<T>&, const View<T>&);     \
  template void assign_product(const ConstView<T>&, const Small<T>&, const View<T>&);  \
  template void form(const FactorPair<T>&, T, const View<T>&);                         \
  template void copy(const ConstView<T>&, const View<T>&);                             \
  template void scale_columns(const View<T>&, const SmallVector&);                     \
  template void scale_by_power_of_two(const View<T>&, int);                            \
  template double largest_magnitude(const ConstView<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

#define LRCORE_INSTANTIATE_REAL(T)                            \
  template void scale_rows(const View<T>&, const Buffer<T>&); \
  template void row_forms(const ConstView<T>&, const Small<T>&, Buffer<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE_REAL)

}  // namespace lrcore
