// The measurement operators that solvers take.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/formed_operator.hpp"
#include "shard.hpp"

namespace lrcore::bindings {
namespace {

// Two Python functions between vectors.
template <class T>
class CallbackTransform final : public Transform<T> {
 public:
  CallbackTransform(py::function forward, py::function adjoint)
      : forward_(std::move(forward)), adjoint_(std::move(adjoint)) {}

  void apply(const Buffer<T>& x, Buffer<T>& y) const override { call(forward_, x, y); }
  void apply_adjoint(const Buffer<T>& y, Buffer<T>& x) const override { call(adjoint_, y, x); }

 private:
  // The function gets a copy, which it may keep or overwrite.
  static void call(const py::function& function, const Buffer<T>& in, Buffer<T>& out) {
    with_gil([&] {
      const auto result = call_python(function, to_numpy(in)).template cast<Array<T>>();
      require(static_cast<std::size_t>(result.size()) == out.size(), "a result's length is wrong");
      std::copy_n(result.data(), out.size(), out.data());
    });
  }

  py::function forward_, adjoint_;
};

Measured by_mask(const Array<Index>& offsets, const Array<std::int32_t>& indices,
                 const py::array& values, Index cols, Index rank, int threads, const Shard* shard) {
  const CompressedRows positions = positions_of(offsets, indices, values, cols);
  return by_dtype(values.dtype(), [&](auto scalar) {
    using T = decltype(scalar);
    const Array<T> typed(values);
    return Measured(run_released(threads, [&] {
      auto mask = std::make_unique<Mask<T>>(positions, rank, Shard::height(shard, positions.rows));
      Measurements<T> copy = mask->arrange(typed.data());
      return std::make_unique<MeasuredOf<T>>(std::move(mask), std::move(copy));
    }));
  });
}

// The operator borrows the transform, which may hold Python objects and so is released with the
// GIL.
template <class T>
Measured by_transform(std::unique_ptr<Transform<T>> transform, Index rows, Index cols,
                      const Array<T>& values, int threads) {
  auto A = run_released(threads, [&] {
    return std::make_unique<FormedOperator<T>>(*transform, rows, cols, values.size());
  });
  auto measured = std::make_unique<MeasuredOf<T>>(
      std::move(A), Measurements<T>(values.data(), values.data() + values.size()));
  measured->transform = std::move(transform);
  return Measured(std::move(measured));
}

}  // namespace

void bind_operators(py::module_& module) {
  py::class_<Shard>(module, "Shard")
      .def(py::init<py::object, Index, Index>(), "team"_a, py::kw_only(), "first_row"_a,
           "all_rows"_a);
  py::class_<Measured>(module, "Measured");

  module.def("by_mask", &by_mask, "offsets"_a, "indices"_a, "values"_a, py::kw_only(), "cols"_a,
             "rank"_a, "threads"_a, "shard"_a, py::keep_alive<0, 7>());

  module.def(
      "by_matrix",
      [](const py::array& matrix, const py::array& values, Index rows, Index cols, int threads) {
        return by_dtype(values.dtype(), [&](auto scalar) {
          using T = decltype(scalar);
          return by_transform<T>(std::make_unique<MatrixTransform<T>>(borrow<T>(matrix)), rows,
                                 cols, values, threads);
        });
      },
      "matrix"_a.noconvert(), "values"_a, py::kw_only(), "rows"_a, "cols"_a, "threads"_a,
      py::keep_alive<0, 1>());

  module.def(
      "by_callbacks",
      [](const py::function& forward, const py::function& adjoint, const py::array& values,
         Index rows, Index cols, int threads) {
        return by_dtype(values.dtype(), [&](auto scalar) {
          using T = decltype(scalar);
          return by_transform<T>(std::make_unique<CallbackTransform<T>>(forward, adjoint), rows,
                                 cols, values, threads);
        });
      },
      "forward"_a, "adjoint"_a, "values"_a, py::kw_only(), "rows"_a, "cols"_a, "threads"_a);

  module.def(
      "coverage",
      [](const Measured& measured) {
        const Coverage found = run_released(
            1, [&] { return measured.visit([](auto& m, auto) { return m.mask().coverage(); }); });
        return to_python(found);
      },
      "measured"_a);
}

}  // namespace lrcore::bindings
