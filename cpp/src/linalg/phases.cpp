#include "linalg/phases.hpp"

#include <vector>

namespace lrcore {

template <class T>
void fix_phases(const View<T>& U, const View<T>& V) {
  std::vector<T> phases(U.cols(), T{1});
  std::vector<Real<T>> largest(U.cols(), 0);
  for (Index i = 0; i < U.rows(); ++i) {
    for (Index k = 0; k < U.cols(); ++k) {
      const Real<T> size = std::abs(U.row(i)[k]);
      if (!(size > largest[k])) continue;
      largest[k] = size;
      phases[k] = Eigen::numext::conj(U.row(i)[k]) / size;
    }
  }
  for (const View<T>* vectors : {&U, &V}) {
    for (Index i = 0; i < vectors->rows(); ++i) {
      for (Index k = 0; k < U.cols(); ++k) vectors->row(i)[k] *= phases[k];
    }
  }
}

#define LRCORE_INSTANTIATE(T) template void fix_phases(const View<T>&, const View<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
