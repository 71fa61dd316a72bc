// Compiled once per instruction set, with LRCORE_LEVEL and LRCORE_REGISTER_BYTES defined.
#include "kernels/simd/gram.hpp"
#include "kernels/simd/lines.hpp"
#include "kernels/simd/moments.hpp"
#include "kernels/simd/regression.hpp"
#include "kernels/simd/skinny.hpp"
#include "kernels/simd/symmetric.hpp"
#include "kernels/simd/tiles.hpp"

namespace lrcore::kernels {

template <class T>
static constexpr RealKernels<T> real_table{tile_kernels_for<T>, line_descent_for<T>,
                                           skinny_product<T>};

const KernelTable LRCORE_LEVEL::general{real_table<float>,
                                        real_table<double>,
                                        {kBatchRows, form_batch, factorise_batch, solve_batch},
                                        {Doubles::lanes, add_weighted_rows, sweep_batch},
                                        regression_for,
                                        symmetric_sweep};

}  // namespace lrcore::kernels
