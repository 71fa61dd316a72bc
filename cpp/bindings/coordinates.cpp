// Putting a caller's coordinates in order.
#include "kernels/coordinates.hpp"

#include "bindings.hpp"
#include "handles.hpp"

namespace lrcore::bindings {
namespace {

// Calls work(coordinates), in whichever of the two index types they are.
template <class Work>
auto with_coordinates(const py::array& rows, const py::array& cols, const Work& work) {
  require(rows.size() == cols.size(), "rows and cols differ in length");
  const auto as = [&](auto position) {
    const Array<decltype(position)> i(rows), j(cols);
    return work(Coordinates<decltype(position)>{i.data(), j.data(), i.size()});
  };
  return rows.itemsize() == 4 && cols.itemsize() == 4 ? as(std::int32_t{}) : as(std::int64_t{});
}

template <class Value>
py::object entries_record(SortedEntries<Value> found, const py::dtype& dtype) {
  const auto index = py::dtype::of<std::int32_t>();
  return record("rows"_a = moved_to_numpy(std::move(found.rows), index),
                "cols"_a = moved_to_numpy(std::move(found.cols), index),
                "values"_a = moved_to_numpy(std::move(found.values), dtype));
}

template <int Bytes, class Position>
py::object sorted(const Coordinates<Position>& given, const py::array& values, Index m, Index n,
                  int threads) {
  require(values.size() == given.size && values.itemsize() == Bytes &&
              (values.flags() & py::array::c_style),
          "the values must be contiguous, and one for each position");
  const auto* opaque = static_cast<const Opaque<Bytes>*>(values.data());
  return entries_record(run_released(threads, [&] { return sort_entries(given, opaque, m, n); }),
                        values.dtype());
}

}  // namespace

void bind_coordinates(py::module_& module) {
  module.def(
      "strictly_ascend",
      [](const py::array& rows, const py::array& cols, int threads) {
        return with_coordinates(rows, cols, [&](const auto& given) {
          return run_released(threads, [&] { return strictly_ascend(given); });
        });
      },
      "rows"_a, "cols"_a, py::kw_only(), "threads"_a);

  module.def(
      "sort_entries",
      [](const py::array& rows, const py::array& cols, const py::array& values, Index m, Index n,
         int threads) {
        return with_coordinates(rows, cols, [&](const auto& given) {
          if (values.itemsize() == 4) return sorted<4>(given, values, m, n, threads);
          return values.itemsize() == 8 ? sorted<8>(given, values, m, n, threads)
                                        : sorted<16>(given, values, m, n, threads);
        });
      },
      "rows"_a, "cols"_a, "values"_a, py::kw_only(), "m"_a, "n"_a, "threads"_a);

  module.def(
      "list_entries",
      [](const py::array& matrix, int threads) {
        return by_real_dtype(matrix.dtype(), [&](auto scalar) {
          const auto a = borrow<decltype(scalar)>(matrix);
          require(a.cols() > 0 && std::max(a.rows(), a.cols()) >> 31 == 0,
                  "each side must be from 1 to 2^31 - 1");
          return entries_record(
              run_released(threads, [&] { return list_entries(a.row(0), a.rows(), a.cols()); }),
              matrix.dtype());
        });
      },
      "matrix"_a.noconvert(), py::kw_only(), "threads"_a);
}

}  // namespace lrcore::bindings
