#include "runtime/blas.hpp"

#include <stdexcept>
#include <type_traits>

#ifdef LRCORE_LINK_BLAS
extern "C" {
std::remove_pointer_t<decltype(lrcore::BlasRoutines<float>::gemm)> sgemm_;
std::remove_pointer_t<decltype(lrcore::BlasRoutines<float>::gesdd)> sgesdd_;
std::remove_pointer_t<decltype(lrcore::BlasRoutines<float>::gesvd)> sgesvd_;
std::remove_pointer_t<decltype(lrcore::BlasRoutines<double>::gemm)> dgemm_;
std::remove_pointer_t<decltype(lrcore::BlasRoutines<double>::gesdd)> dgesdd_;
std::remove_pointer_t<decltype(lrcore::BlasRoutines<double>::gesvd)> dgesvd_;
}
#endif

namespace lrcore {
namespace {

#ifdef LRCORE_LINK_BLAS
BlasTable table{{sgemm_, sgesdd_, sgesvd_}, {dgemm_, dgesdd_, dgesvd_}};
#else
BlasTable table{};
#endif

}  // namespace

void set_blas_table(const BlasTable& lent) { table = lent; }

template <class T>
const BlasRoutines<T>& blas() {
  if (!table.float64.gemm) throw std::logic_error("no BLAS: call lrcore::set_blas_table first");
  if constexpr (std::is_same_v<T, float>) {
    return table.float32;
  } else {
    return table.float64;
  }
}

template const BlasRoutines<float>& blas();
template const BlasRoutines<double>& blas();

}  // namespace lrcore
