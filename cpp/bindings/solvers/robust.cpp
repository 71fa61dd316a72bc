// The solvers for data with outliers.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/lrmc.hpp"
#include "lrcore/scaled_gd.hpp"
#include "shard.hpp"
#include "solvers/robust/noise.hpp"

namespace lrcore::bindings {
namespace {

using AnyRobustData = Handle<RobustData>;

Sample sample_of(const Array<Index>& places) {
  return std::vector<Index>(places.data(), places.data() + places.size());
}

DenseArray in_place(const py::array& array, const py::dtype& working) {
  require(array.ndim() == 2, "expected a matrix");
  const Stored stored = array.dtype().equal(py::dtype::of<std::uint8_t>()) ? Stored::uint8
                        : array.dtype().equal(py::dtype::of<std::uint16_t>())
                            ? Stored::uint16
                            : Stored::working_type;
  require(stored != Stored::working_type || array.dtype().equal(working),
          "the array's type cannot be read in place");
  const auto contiguous = [&](int axis) {
    return array.shape(axis) == 1 || array.strides(axis) == array.itemsize();
  };
  require(contiguous(0) || contiguous(1), "the array's rows or columns must be contiguous");
  const bool column_major = !contiguous(1) || (contiguous(0) && array.shape(1) == 1);
  return {array.data(), stored, column_major, array.strides(column_major ? 1 : 0)};
}

std::vector<Layer> layers_of(const Array<double>& table) {
  require(view_of(table).cols() == 2, "a layer is a threshold and a step");
  std::vector<Layer> layers;
  for (Index k = 0; k < table.shape(0); ++k) layers.push_back({table.at(k, 0), table.at(k, 1)});
  return layers;
}

void bind_data(py::module_& module) {
  py::class_<AnyRobustData>(module, "RobustData");

  module.def(
      "dense_data",
      [](const py::array& matrix, const py::dtype& dtype, const Array<Index>& sample, int threads,
         const Shard* shard) {
        const DenseArray array = in_place(matrix, dtype);
        const Height height = Shard::height(shard, matrix.shape(0));
        const Index cols = matrix.shape(1);
        return by_dtype(dtype, [&](auto scalar) {
          using T = decltype(scalar);
          return AnyRobustData(run_released(threads, [&] {
            return dense_data(array, survey_of<T>(array, height, cols, sample_of(sample)), height);
          }));
        });
      },
      "matrix"_a.noconvert(), py::kw_only(), "dtype"_a, "sample"_a, "threads"_a, "shard"_a,
      py::keep_alive<0, 1>(), py::keep_alive<0, 5>());

  module.def(
      "masked_data",
      [](const Measured& measured, const Array<Index>& sample, int threads) {
        return measured.visit([&](auto& m, auto scalar) {
          using T = decltype(scalar);
          return AnyRobustData(run_released(threads, [&]() -> std::unique_ptr<RobustData<T>> {
            Survey<T> survey = survey_of(m.mask(), m.values, sample_of(sample));
            return std::make_unique<MaskedData<T>>(m.mask(), std::move(m.values),
                                                   std::move(survey));
          }));
        });
      },
      "measured"_a, py::kw_only(), "sample"_a, "threads"_a, py::keep_alive<0, 1>());
}

void bind_training(py::module_& module) {
  const auto make = [](const AnyRobustData& data, const Triplet& truth, Index rank,
                       std::uint64_t seed, int threads) {
    const TripletView<double> target(truth);
    const auto& masked = dynamic_cast<const MaskedData<double>&>(data.as<double>());
    return run_released(
        threads, [&] { return UnrolledLrmc(masked, target.svd(target.s.size()), rank, seed); });
  };
  const auto evaluate = [](const UnrolledLrmc& self, const Array<double>& schedule, int threads) {
    const std::vector<Layer> layers = layers_of(schedule);
    const auto found = run_released(threads, [&] { return self.evaluate(layers); });
    return record("loss"_a = found.loss, "gradient"_a = to_numpy(found.gradient));
  };
  py::class_<UnrolledLrmc>(module, "UnrolledLrmc")
      .def(py::init(make), "data"_a, "truth"_a, py::kw_only(), "rank"_a, "seed"_a, "threads"_a,
           py::keep_alive<1, 2>())
      .def("evaluate", evaluate, "schedule"_a, py::kw_only(), "threads"_a);
}

}  // namespace

void bind_robust(py::module_& module) {
  bind_data(module);
  bind_training(module);

  module.def(
      "lrmc",
      [](const AnyRobustData& data, const Start& start, const py::object& settings, Index rank,
         const Array<double>& schedule) {
        const std::vector<Layer> layers = layers_of(schedule);
        return data.visit([&](auto& loaded, auto scalar) {
          using T = decltype(scalar);
          LineValues<double> cutoffs;
          const auto solver = [&](auto from, auto& controls) {
            RobustSolution<T> solution = lrmc<T>(loaded, rank, layers, from, controls);
            cutoffs = outlier_cutoffs(loaded, solution);
            return solution;
          };
          const Index start_rank = rank > 0 ? rank : loaded.cols();
          const auto found = run_from<T>(start, start_rank, settings, solver, loaded.height());
          return to_python(found.fit, "row_cutoffs"_a = to_numpy(cutoffs.left),
                           "col_cutoffs"_a = to_numpy(cutoffs.right),
                           "row_support"_a = to_numpy(found.support.left),
                           "col_support"_a = to_numpy(found.support.right));
        });
      },
      "data"_a, "start"_a, "settings"_a, py::kw_only(), "rank"_a, "schedule"_a);

  module.def(
      "scaled_gd",
      [](const Measured& measured, const Start& start, const py::object& settings, Index rank,
         double outlier_fraction, std::optional<double> step) {
        return measured.visit_real([&](auto& m, auto scalar) {
          using T = decltype(scalar);
          return to_python(run_from<T>(start, rank, settings, [&](auto from, auto& controls) {
            return scaled_gd<T>(m.mask(), std::move(m.values),
                                {rank, outlier_fraction, step, std::move(from)}, controls);
          }));
        });
      },
      "measured"_a, "start"_a, "settings"_a, py::kw_only(), "rank"_a, "outlier_fraction"_a,
      "step"_a);

  module.def(
      "largest_in_row_and_column",
      [](const Measured& measured, double fraction, int threads) {
        return to_numpy(run_released(threads, [&] {
          return measured.visit_real([&](auto& m, auto) {
            return largest_in_row_and_column(m.mask(), m.values, fraction);
          });
        }));
      },
      "measured"_a, py::kw_only(), "fraction"_a, "threads"_a);
}

}  // namespace lrcore::bindings
