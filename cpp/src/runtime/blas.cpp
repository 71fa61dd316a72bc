#include "runtime/blas.hpp"

#include <stdexcept>

#ifdef LRCORE_LINK_BLAS
extern "C" {
lrcore::Gemm<float> sgemm_;
lrcore::Gemm<double> dgemm_;
lrcore::Gemm<std::complex<float>> cgemm_;
lrcore::Gemm<std::complex<double>> zgemm_;
lrcore::Gesdd<double> dgesdd_;
lrcore::Gesvd<double> dgesvd_;
lrcore::Gesdd<std::complex<double>, double*> zgesdd_;
lrcore::Gesvd<std::complex<double>, double*> zgesvd_;
}
#endif

namespace lrcore {
namespace {

#ifdef LRCORE_LINK_BLAS
BlasTable table{sgemm_, dgemm_, cgemm_, zgemm_, dgesdd_, dgesvd_, zgesdd_, zgesvd_};
#else
BlasTable table{};
#endif

}  // namespace

void set_blas_table(const BlasTable& lent) { table = lent; }

const BlasTable& blas() {
  if (!table.dgemm) throw std::logic_error("no BLAS: call lrcore::set_blas_table first");
  return table;
}

}  // namespace lrcore
