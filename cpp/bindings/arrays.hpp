// Between NumPy arrays and the core's types. The Python layer has checked the values. Shapes are
// checked again here, because a wrong one would be a wild read.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <tuple>
#include <utility>

#include "lrcore/low_rank.hpp"
#include "runtime/checks.hpp"

namespace lrcore::bindings {

namespace py = pybind11;
using namespace py::literals;

// An array that is not aligned, as one read from a network buffer may be, is copied.
template <class T>
using Array = py::array_t<T, py::array::c_style | int{py::detail::npy_api::NPY_ARRAY_ALIGNED_}>;

// U, s and V, where the matrix is U diag(s) V'.
using Triplet = std::tuple<py::array, Array<double>, py::array>;

// Calls work(T{}) for the scalar type T that this is.
template <class Work>
auto by_real_dtype(const py::dtype& dtype, const Work& work) {
  if (dtype.equal(py::dtype::of<float>())) return work(float{});
  require(dtype.equal(py::dtype::of<double>()), "this needs float32 or float64");
  return work(double{});
}

template <class Work>
auto by_dtype(const py::dtype& dtype, const Work& work) {
  if (dtype.equal(py::dtype::of<std::complex<float>>())) return work(std::complex<float>{});
  if (dtype.equal(py::dtype::of<std::complex<double>>())) return work(std::complex<double>{});
  return by_real_dtype(dtype, work);
}

template <class T>
ConstView<T> view_of(const Array<T>& array) {
  require(array.ndim() == 2, "expected a matrix");
  return {array.data(), array.shape(0), array.shape(1), array.shape(1)};
}

// For an argument that the core goes on reading after the call, and so must never be a copy.
template <class T>
ConstView<T> borrow(const py::array& lent) {
  const Array<T> array(lent);
  require(array.data() == lent.data(), "the matrix must be contiguous and aligned");
  return view_of(array);
}

template <class T>
FactorPair<T> pair_of(const Array<T>& left, const Array<T>& right) {
  const ConstView<T> P = view_of(left), Q = view_of(right);
  require(P.cols() == Q.cols(), "the factors' ranks differ");
  return {Factor<T>(P), Factor<T>(Q)};
}

inline SmallVector vector_of(const Array<double>& array) {
  return Eigen::Map<const SmallVector>(array.data(), array.size());
}

// A Triplet's arrays, in a form that can be read without the GIL.
template <class T>
struct TripletView {
  explicit TripletView(const Triplet& arrays)
      : left(std::get<0>(arrays)),
        right(std::get<2>(arrays)),
        U(view_of(left)),
        s(vector_of(std::get<1>(arrays))),
        V(view_of(right)) {}

  LowRank<T> svd(Index max_rank) const {
    return svd_of_product(Factor<T>(U), s, Factor<T>(V), max_rank);
  }

  Array<T> left, right;
  ConstView<T> U;
  SmallVector s;
  ConstView<T> V;
};

template <class Container, class = typename Container::value_type>
auto to_numpy(const Container& values) {
  return Array<std::decay_t<decltype(*values.data())>>(values.size(), values.data());
}

template <class T>
Array<T> to_numpy(const ConstView<T>& factor) {
  Array<T> array({factor.rows(), factor.cols()});
  View<T>(array.mutable_data(), factor.rows(), factor.cols(), factor.cols()).eigen() =
      factor.eigen();
  return array;
}

// The array takes over the buffer, with no copy.
template <class T>
py::array moved_to_numpy(Buffer<T> values, const py::dtype& dtype) {
  auto kept = std::make_unique<Buffer<T>>(std::move(values));
  const py::capsule owner(kept.get(), [](void* buffer) { delete static_cast<Buffer<T>*>(buffer); });
  const Buffer<T>& buffer = *kept.release();
  return {dtype, std::vector<std::size_t>{buffer.size()}, buffer.data(), owner};
}

template <class T>
Triplet to_numpy(const LowRank<T>& x) {
  return {to_numpy(x.U), to_numpy(x.s), to_numpy(x.V)};
}

}  // namespace lrcore::bindings
