// Linear maps, and what takes them: the partial SVD, and the operator that has one on each side.
#include "bindings.hpp"
#include "handles.hpp"
#include "lrcore/svds.hpp"
#include "operators/general/rank_one.hpp"
#include "solvers/svds/stack.hpp"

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
    with_gil([&] {
      const auto array = call_python(function, to_numpy(in)).template cast<Array<T>>();
      const ConstView<T> result = view_of(array);
      require(result.rows() == out.rows() && result.cols() == out.cols(),
              "a product's shape is wrong");
      out.eigen() += result.eigen();
    });
  }

  Index rows_, cols_;
  py::function product_, adjoint_product_;
};

// The array takes over the factor, whose rows close up where they lie. A copy would double the
// memory of a long result, and take a twentieth of the time.
template <class T>
py::array packed_into_numpy(Factor<T> factor) {
  auto kept = std::make_unique<Factor<T>>(std::move(factor));
  const py::capsule owner(kept.get(), [](void* held) { delete static_cast<Factor<T>*>(held); });
  const Factor<T>& a = *kept.release();
  for (Index i = 1; a.stride() > a.cols() && i < a.rows(); ++i) {
    std::copy_n(a.row(i), a.cols(), a.row(0) + i * a.cols());
  }
  return Array<T>({a.rows(), a.cols()}, a.row(0), owner);
}

using AnyMap = Handle<LinearMap>;

template <class T>
AnyMap map_of(std::unique_ptr<LinearMap<T>> map) {
  return AnyMap(std::move(map));
}

}  // namespace

void bind_maps(py::module_& module) {
  py::class_<AnyMap>(module, "LinearMap");

  module.def(
      "dense_map",
      [](const py::array& matrix) {
        return by_dtype(matrix.dtype(), [&](auto scalar) {
          using T = decltype(scalar);
          return map_of<T>(std::make_unique<DenseMap<T>>(borrow<T>(matrix)));
        });
      },
      "matrix"_a.noconvert(), py::keep_alive<0, 1>());

  module.def(
      "sparse_map",
      [](const Array<Index>& offsets, const Array<std::int32_t>& indices, const py::array& values,
         Index cols, bool transpose, int threads) {
        const CompressedRows positions = positions_of(offsets, indices, values, cols);
        return by_dtype(values.dtype(), [&](auto scalar) {
          const auto* borrowed = borrow<decltype(scalar)>(values).row(0);
          return AnyMap(
              run_released(threads, [&] { return sparse_map(positions, borrowed, transpose); }));
        });
      },
      "offsets"_a, "indices"_a, "values"_a.noconvert(), py::kw_only(), "cols"_a, "transpose"_a,
      "threads"_a, py::keep_alive<0, 3>());

  module.def(
      "callback_map",
      [](const py::function& product, const py::function& adjoint_product, Index rows, Index cols,
         const py::dtype& dtype) {
        return by_dtype(dtype, [&](auto scalar) {
          using T = decltype(scalar);
          return map_of<T>(std::make_unique<CallbackMap<T>>(rows, cols, product, adjoint_product));
        });
      },
      "product"_a, "adjoint_product"_a, py::kw_only(), "rows"_a, "cols"_a, "dtype"_a);

  module.def(
      "low_rank_plus_map",
      [](const py::array& left, const py::array& right, const AnyMap& rest) {
        return rest.visit([&](auto& map, auto scalar) {
          using T = decltype(scalar);
          return map_of<T>(std::make_unique<LowRankPlusMap<T>>(pair_of<T>(left, right), map));
        });
      },
      "left"_a, "right"_a, "rest"_a, py::keep_alive<0, 3>());

  module.def(
      "by_sides",
      [](const AnyMap& left, const AnyMap& right, const py::array& values,
         const std::array<Array<double>, 4>& squares, int exponent) {
        return left.visit([&](auto& map, auto scalar) {
          using T = decltype(scalar);
          const Array<T> y(values);
          auto A = std::make_unique<RankOneOperator<T>>(
              RankOneSide<T>{map, vector_of(squares[0]), vector_of(squares[1])},
              RankOneSide<T>{right.as<T>(), vector_of(squares[2]), vector_of(squares[3])},
              exponent);
          return Measured(std::make_unique<MeasuredOf<T>>(
              std::move(A), Measurements<T>(y.data(), y.data() + y.size())));
        });
      },
      "left"_a, "right"_a, "values"_a, py::kw_only(), "squares"_a, "exponent"_a,
      py::keep_alive<0, 1>(), py::keep_alive<0, 2>());

  module.def(
      "svds",
      [](const AnyMap& A, const py::object& settings, Index k, bool center, bool scale,
         bool transposed, bool moments, bool scores) {
        const ComponentOptions options{center, scale, transposed, moments, scores};
        return A.visit([&](auto& map, auto scalar) {
          auto found = run<decltype(scalar)>(settings, [&](auto& controls) {
            return principal_components(map, k, options, controls);
          });
          LowRank<decltype(scalar)> x = std::exchange(found.x, {});
          py::object result = to_python(found, "means"_a = to_numpy(found.means),
                                        "deviations"_a = to_numpy(found.deviations),
                                        "divisors"_a = to_numpy(found.divisors));
          result.attr("triplet") = Triplet{packed_into_numpy(std::move(x.U)), to_numpy(x.s),
                                           packed_into_numpy(std::move(x.V))};
          return result;
        });
      },
      "A"_a, "settings"_a, py::kw_only(), "k"_a, "center"_a, "scale"_a, "transposed"_a, "moments"_a,
      "scores"_a);

  module.def(
      "svds_of_stack",
      [](const py::array& stack, Index k, bool center, bool scale, double tolerance, int threads) {
        return by_dtype(stack.dtype(), [&](auto scalar) {
          using T = decltype(scalar);
          const Array<T> A(stack);
          require(A.ndim() == 3 && k >= 1 && k <= std::min(A.shape(1), A.shape(2)),
                  "expected a stack of matrices with k triplets each");
          const Index size = A.shape(0), m = A.shape(1), n = A.shape(2);
          Array<T> U({size, m, k}), Vt({size, k, n});
          Array<double> s({size, k});
          const Stack<T> left{U.mutable_data(), size, m, k}, right{Vt.mutable_data(), size, k, n};
          double* const values = s.mutable_data();
          run_released(threads, [&] {
            svds_of_stack<T>({A.data(), size, m, n}, {center, scale}, tolerance, left, values,
                             right);
          });
          return Triplet{U, s, Vt};
        });
      },
      "stack"_a, py::kw_only(), "k"_a, "center"_a, "scale"_a, "tolerance"_a, "threads"_a);
}

}  // namespace lrcore::bindings
