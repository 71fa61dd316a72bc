#include "lrcore/matrix.hpp"

#include <algorithm>

#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// Fills whole rows, padding included.
template <class T, class From>
void copy_padded(const ConstView<From>& source, const View<T>& target) {
  Blocks(source.rows(), target.stride()).for_each([&](Index first, Index count) {
    std::fill_n(target.row(first), count * target.stride(), T{0});
    target.row_range(first, count).eigen() =
        source.row_range(first, count).eigen().template cast<T>();
  });
}

}  // namespace

template <class T>
Factor<T>::Factor(Height rows, Index cols) {
  allocate(rows, cols);
  set_zero();
}

template <class T>
template <class From>
Factor<T>::Factor(const ConstView<From>& source) {
  allocate(source.height(), source.cols());
  copy_padded(source, *this);
}

template <class T>
Factor<T>& Factor<T>::operator=(const Factor& other) {
  if (this == &other) return *this;
  if (this->rows() != other.rows() || this->cols() != other.cols() ||
      this->height().peers != other.height().peers) {
    allocate(other.height(), other.cols());
  }
  Blocks(this->rows(), this->stride()).for_each([&](Index first, Index count) {
    std::copy_n(other.row(first), count * this->stride(), this->row(first));
  });
  return *this;
}

template <class T>
void Factor<T>::set_zero() {
  Blocks(this->rows(), this->stride()).for_each([&](Index first, Index count) {
    std::fill_n(this->row(first), count * this->stride(), T{0});
  });
}

template <class T>
void Factor<T>::allocate(Height rows, Index cols) {
  require(rows.here >= 0 && cols >= 0, "a matrix cannot have a negative side");
  const Index width = padded_width<T>(cols);
  storage_ = Buffer<T>(rows.here * width);
  View<T>::operator=(View<T>(storage_.data(), rows, cols, width));
}

#define LRCORE_INSTANTIATE(T)                              \
  template class Factor<T>;                                \
  template Factor<T>::Factor(const ConstView<Narrow<T>>&); \
  template Factor<T>::Factor(const ConstView<Wide<T>>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
