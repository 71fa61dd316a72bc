#include "bindings.hpp"
#include "calls.hpp"
#include "lrcore/linear_map.hpp"
#include "sampled.hpp"

namespace lrcore::bindings {
namespace {

// A matrix whose products are Python functions from one block of columns to another.
template <class T>
class CallbackMap final : public LinearMap<T> {
 public:
  CallbackMap(Index rows, Index cols, py::function product, py::function adjoint_product)
      : rows_(rows),
        cols_(cols),
        product_(std::move(product)),
        adjoint_product_(std::move(adjoint_product)) {}

  Index rows() const override { return rows_; }
  Index cols() const override { return cols_; }
  void add_product(const Factor<T>& x, Factor<T>& y) const override { add(product_, x, y); }
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    add(adjoint_product_, y, x);
  }

 private:
  static void add(const py::function& function, const Factor<T>& in, Factor<T>& out) {
    const py::gil_scoped_acquire held;
    const auto array = function(to_numpy(in)).template cast<Array<T>>();
    const ConstView<T> result = view_of(array);
    require(result.rows() == out.rows() && result.cols() == out.cols(),
            "a product's shape is wrong");
    out.eigen() += result.eigen();
  }

  Index rows_, cols_;
  py::function product_, adjoint_product_;
};

// The fused kernel by itself, for tests and benchmarks.
template <class T>
class GradientProbe {
 public:
  GradientProbe(const Sampled<T>& sampled, const Array<T>& left, const Array<T>& right)
      : sampled_(sampled), x_{Factor<T>(view_of(left)), Factor<T>(view_of(right))}, descent_(x_) {
    require(x_.left.rows() == sampled.mask.rows() && x_.right.rows() == sampled.mask.cols() &&
                x_.left.cols() == x_.right.cols(),
            "the factors do not match the mask");
  }

  double run(int threads) {
    return run_released(threads, [&] {
      return sampled_.mask.residual_and_descent(sampled_.values, x_, e_, descent_);
    });
  }

  py::tuple descent() const {
    return py::make_tuple(to_numpy(descent_.left), to_numpy(descent_.right));
  }

 private:
  const Sampled<T>& sampled_;
  FactorPair<T> x_, descent_;
  Measurements<T> e_;
};

template <class T>
std::unique_ptr<Sampled<T>> make_sampled(Index cols, const Array<Index>& offsets,
                                         const Array<std::int32_t>& indices, const Array<T>& values,
                                         Index rank, int threads) {
  require(offsets.size() > 1 && offsets.at(offsets.size() - 1) == indices.size() &&
              indices.size() == values.size(),
          "offsets, indices and values disagree in length");
  const CompressedRows positions{offsets.size() - 1, cols, offsets.data(), indices.data()};
  return run_released(threads,
                      [&] { return std::make_unique<Sampled<T>>(positions, values.data(), rank); });
}

}  // namespace

template <class T>
void bind_operators(py::module_& module) {
  using Map = std::unique_ptr<LinearMap<T>>;
  py::class_<LinearMap<T>>(module, "LinearMap");

  py::class_<Sampled<T>>(module, "Sampled")
      .def(py::init(&make_sampled<T>))
      .def("coverage",
           [](const Sampled<T>& self) {
             const Coverage found = run_released(1, [&] { return self.mask.coverage(); });
             return py::make_tuple(to_numpy(found.row_counts), to_numpy(found.col_counts),
                                   to_numpy(found.row_pieces), to_numpy(found.col_pieces));
           })
      .def(
          "as_map", [](const Sampled<T>& self) { return self.mask.adjoint(self.values); },
          py::keep_alive<0, 1>());

  module.def(
      "dense_map",
      [](const Array<T>& matrix) -> Map { return std::make_unique<DenseMap<T>>(view_of(matrix)); },
      py::arg("matrix").noconvert(), py::keep_alive<0, 1>());

  module.def("callback_map",
             [](Index rows, Index cols, py::function product, py::function adjoint_product) -> Map {
               return std::make_unique<CallbackMap<T>>(rows, cols, product, adjoint_product);
             });

  module.def(
      "low_rank_plus_map",
      [](const Triplet<T>& arrays, const LinearMap<T>& rest) -> Map {
        const TripletView<T> x(arrays);
        return std::make_unique<LowRankPlusMap<T>>(LowRank<T>{Factor<T>(x.U), x.s, Factor<T>(x.V)},
                                                   rest);
      },
      py::keep_alive<0, 2>());

  py::class_<GradientProbe<T>>(module, "GradientProbe")
      .def(py::init<const Sampled<T>&, const Array<T>&, const Array<T>&>(), py::keep_alive<1, 2>())
      .def("run", &GradientProbe<T>::run)
      .def("descent", &GradientProbe<T>::descent);
}

template void bind_operators<float>(py::module_&);
template void bind_operators<double>(py::module_&);

}  // namespace lrcore::bindings
