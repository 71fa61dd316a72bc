#include "bindings.hpp"
#include "calls.hpp"

namespace lrcore::bindings {

template <class T>
void bind_low_rank(py::module_& module) {
  module.def("svd_of_product", [](const Triplet<T>& arrays, Index max_rank, int threads) {
    const TripletView<T> x(arrays);
    return to_numpy(run_released(threads, [&] { return x.svd(max_rank); }));
  });

  module.def("entries", [](const Triplet<T>& arrays, const Array<Index>& rows,
                           const Array<Index>& cols, int threads) {
    require(rows.size() == cols.size(), "rows and cols differ in length");
    const TripletView<T> x(arrays);
    Array<T> values(rows.size());
    T* out = values.mutable_data();
    run_released(threads, [&] {
      entries_of_product(x.U, x.s, x.V, rows.data(), cols.data(), rows.size(), out);
    });
    return values;
  });
}

#define LRCORE_INSTANTIATE(T) template void bind_low_rank<T>(py::module_&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore::bindings
