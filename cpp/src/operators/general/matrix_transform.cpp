// Both products are bound by reading the matrix, so each thread takes a slice of the output.
#include "lrcore/formed_operator.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

template <class T>
void check_lengths(const ConstView<T>& matrix, const Buffer<T>& x, const Measurements<T>& y) {
  require(static_cast<Index>(x.size()) == matrix.cols() &&
              static_cast<Index>(y.size()) == matrix.rows(),
          "the transform's matrix needs a row per measurement and a column per entry");
}

}  // namespace

template <class T>
void MatrixTransform<T>::apply(const Buffer<T>& x, Measurements<T>& y) const {
  check_lengths(matrix_, x, y);
  const Eigen::Map<const Vector<T>> input(x.data(), matrix_.cols());
  Blocks(matrix_.rows(), matrix_.cols(), 16).for_each([&](Index first, Index count) {
    Eigen::Map<Vector<T>>(&y[first], count).noalias() =
        matrix_.row_range(first, count).eigen() * input;
  });
}

template <class T>
void MatrixTransform<T>::apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const {
  check_lengths(matrix_, x, y);
  const Eigen::Map<const Vector<T>> input(y.data(), matrix_.rows());
  Blocks(matrix_.cols(), matrix_.rows(), 1024).for_each([&](Index first, Index count) {
    Eigen::Map<Vector<T>> output(&x[first], count);
    output.setZero();
    for (Index i = 0; i < matrix_.rows(); ++i) {
      output += input[i] * Eigen::Map<const Vector<T>>(matrix_.row(i) + first, count).conjugate();
    }
  });
}

template <class T>
std::optional<double> MatrixTransform<T>::squared_norm(double scale) const {
  return Blocks(matrix_.rows(), matrix_.cols(), 16)
      .sum(0.0, [&](Index first, Index count, double& sum) {
        const auto parts = as_real(matrix_.row_range(first, count)).eigen();
        sum += (scale * parts.template cast<double>()).squaredNorm();
      });
}

#define LRCORE_INSTANTIATE(T) template class MatrixTransform<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
