// The core's objects as Python holds them. Each has one of the four scalar types.
#pragma once

#include <memory>
#include <variant>

#include "calls.hpp"
#include "lrcore/formed_operator.hpp"
#include "lrcore/mask.hpp"

namespace lrcore::bindings {

template <template <class> class Of>
class Handle {
 public:
  template <class T>
  explicit Handle(std::unique_ptr<Of<T>> object) : object_(std::move(object)) {}

  template <class T>
  Of<T>& as() const {
    return *std::get<std::unique_ptr<Of<T>>>(object_);
  }

  // Calls work(the object, T{}).
  template <class Work>
  auto visit(const Work& work) const {
    if (object_.index() == 2) return work(as<std::complex<float>>(), std::complex<float>{});
    if (object_.index() == 3) return work(as<std::complex<double>>(), std::complex<double>{});
    return visit_real(work);
  }
  template <class Work>
  auto visit_real(const Work& work) const {
    require(object_.index() < 2, "this needs real values");
    return object_.index() == 0 ? work(as<float>(), float{}) : work(as<double>(), double{});
  }

 private:
  std::variant<std::unique_ptr<Of<float>>, std::unique_ptr<Of<double>>,
               std::unique_ptr<Of<std::complex<float>>>, std::unique_ptr<Of<std::complex<double>>>>
      object_;
};

// An operator and its measurements. A solver that needs them only once moves the values out.
template <class T>
struct MeasuredOf {
  MeasuredOf(std::unique_ptr<Operator<T>> A, Measurements<T> values)
      : A(std::move(A)), values(std::move(values)) {}

  // Throws std::bad_cast for any other operator.
  const Mask<T>& mask() const { return dynamic_cast<const Mask<T>&>(*A); }

  std::unique_ptr<Transform<T>> transform;  // What a FormedOperator borrows.
  std::unique_ptr<Operator<T>> A;
  Measurements<T> values;
};

using Measured = Handle<MeasuredOf>;

inline CompressedRows positions_of(const Array<Index>& offsets, const Array<std::int32_t>& indices,
                                   const py::array& values, Index cols) {
  require(offsets.size() > 1 && offsets.at(offsets.size() - 1) == indices.size() &&
              indices.size() == values.size(),
          "offsets, indices and values disagree in length");
  return {offsets.size() - 1, cols, offsets.data(), indices.data()};
}

inline py::object to_python(const Coverage& found) {
  return record(
      "row_counts"_a = to_numpy(found.row_counts), "col_counts"_a = to_numpy(found.col_counts),
      "row_pieces"_a = to_numpy(found.row_pieces), "col_pieces"_a = to_numpy(found.col_pieces));
}

}  // namespace lrcore::bindings
