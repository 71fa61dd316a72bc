// Factored matrices.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/top_k.hpp"
#include "operators/queries/new_rows.hpp"

namespace lrcore::bindings {

void bind_low_rank(py::module_& module) {
  module.def(
      "svd_of_product",
      [](const Triplet& triplet, Index max_rank, int threads) {
        return by_dtype(std::get<0>(triplet).dtype(), [&](auto scalar) {
          const TripletView<decltype(scalar)> x(triplet);
          return to_numpy(run_released(threads, [&] { return x.svd(max_rank); }));
        });
      },
      "triplet"_a, py::kw_only(), "max_rank"_a, "threads"_a);

  module.def(
      "entries",
      [](const Triplet& triplet, const Array<Index>& rows, const Array<Index>& cols, int threads) {
        require(rows.size() == cols.size(), "rows and cols differ in length");
        return by_dtype(std::get<0>(triplet).dtype(), [&](auto scalar) -> py::array {
          using T = decltype(scalar);
          const TripletView<T> x(triplet);
          Array<T> values(rows.size());
          T* out = values.mutable_data();
          run_released(threads, [&] {
            entries_of_product(x.U, x.s, x.V, rows.data(), cols.data(), rows.size(), out);
          });
          return py::array(values);
        });
      },
      "triplet"_a, py::kw_only(), "rows"_a, "cols"_a, "threads"_a);

  module.def(
      "new_left_vectors",
      [](const Triplet& triplet, const Array<Index>& offsets, const Array<std::int32_t>& indices,
         const py::array& values, double residual, bool robust, int threads) {
        return by_dtype(std::get<0>(triplet).dtype(), [&](auto scalar) -> py::array {
          using T = decltype(scalar);
          const TripletView<T> x(triplet);
          const CompressedRows positions = positions_of(offsets, indices, values, x.V.rows());
          const Array<Wide<T>> wide(values);
          return to_numpy(ConstView<Wide<T>>(run_released(threads, [&] {
            return new_left_vectors(x.U, x.s, x.V, positions, wide.data(), {residual, robust});
          })));
        });
      },
      "triplet"_a, "offsets"_a, "indices"_a, "values"_a, py::kw_only(), "residual"_a, "robust"_a,
      "threads"_a);

  module.def(
      "top_k",
      [](const py::array& left, const py::array& right, const Array<Index>& offsets,
         const Array<std::int32_t>& excluded, Index k, int threads) {
        return by_real_dtype(left.dtype(), [&](auto scalar) {
          using T = decltype(scalar);
          const Array<T> left_array(left), right_array(right);
          const ConstView<T> P = view_of(left_array), Q = view_of(right_array);
          require(
              k > 0 && offsets.size() == P.rows() + 1 && offsets.at(P.rows()) == excluded.size(),
              "the shapes disagree");
          Array<Index> cols({P.rows(), k});
          Array<T> values({P.rows(), k});
          const View<Index> cols_view(cols.mutable_data(), P.rows(), k, k);
          const View<T> values_view(values.mutable_data(), P.rows(), k, k);
          run_released(threads, [&] {
            top_k(P, Q, {P.rows(), Q.rows(), offsets.data(), excluded.data()}, cols_view,
                  values_view);
          });
          return record("cols"_a = cols, "values"_a = values);
        });
      },
      "left"_a, "right"_a, py::kw_only(), "offsets"_a, "excluded"_a, "k"_a, "threads"_a);
}

}  // namespace lrcore::bindings
