#include "solvers/svds/stack.hpp"

#include "linalg/leading_eigen.hpp"
#include "linalg/phases.hpp"
#include "runtime/parallel.hpp"
#include "solvers/svds/moments.hpp"

namespace lrcore {
namespace {

template <class T>
void standardise(Small<T>& a, const ComponentOptions& options) {
  const Moments<T> moments = moments_of<T>(a.cols(), a.rows(), [&](const auto& add) {
    for_each_value(ConstView<Wide<T>>(a), 0, false, add);
  });
  for (Index j = 0; j < a.cols(); ++j) {
    if (options.center) a.col(j) = (a.col(j).array() - moments.shifts[j]) - moments.rests[j];
    if (options.scale) a.col(j) /= moments.divisor(j);
  }
}

}  // namespace

template <class T>
void svds_of_stack(const Stack<const T>& A, const ComponentOptions& options, double tolerance,
                   const Stack<T>& U, double* s, const Stack<T>& Vt) {
  const Index count = U.cols;
  const bool may_square = count <= tuning::kMostSquaredShare * std::max(A.rows, A.cols);
  const double accuracy =
      may_square ? std::max(epsilon<T>, std::min(tolerance, tuning::kSmallSquaringLoss)) : 0;
  const Index work = tuning::kDirectWork * A.rows * A.cols * std::min(A.rows, A.cols);
  Blocks(A.size, work, 1).for_each([&](Index k, Index) {
    Small<T> a = A[k].template cast<Wide<T>>();
    if (options.center || options.scale) standardise<T>(a, options);
    SmallSvd<Wide<T>> svd = leading_svd(std::move(a), count, accuracy);
    fix_phases(View<Wide<T>>(svd.U).columns(0, count), View<Wide<T>>(svd.V).columns(0, count));
    U[k] = svd.U.leftCols(count).template cast<T>();
    Vt[k] = svd.V.leftCols(count).adjoint().template cast<T>();
    SmallVector::Map(s + k * count, count) = svd.s.head(count);
  });
}

#define LRCORE_INSTANTIATE(T)                                                         \
  template void svds_of_stack(const Stack<const T>&, const ComponentOptions&, double, \
                              const Stack<T>&, double*, const Stack<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
