// A fit as named arrays: what is saved, pickled, and sent from a cluster's workers.
#pragma once

#include <map>
#include <string>
#include <variant>
#include <vector>

#include "lrcore/matrix.hpp"
#include "runtime/checks.hpp"

namespace lrcore {

// A vector is one column. A name that begins with "row_" has a row for each row of the table.
using Part = std::variant<Matrix<double>, Matrix<float>, Matrix<std::uint8_t>>;
using Parts = std::map<std::string, Part>;

// Each class lists its state once, and a Store copies that to the parts or from them. Those may
// come from a damaged file, so reading checks every shape. A size of kAny is not checked.
class Store {
 public:
  static constexpr Index kAny = -1;
  enum Direction { writing, reading };
  enum Numbers { finite, unlimited };

  Store(Parts& parts, Direction direction) : parts_(parts), direction_(direction) {}

  bool is_reading() const { return direction_ == reading; }
  // Of a part that may be left out: whether it is there, or is to be.
  bool has(const std::string& name, bool is_kept) const {
    return is_reading() ? parts_.count(name) > 0 : is_kept;
  }
  static void check(bool holds, const std::string& name) {
    if (!holds) throw std::invalid_argument("its " + name + " does not suit the rest");
  }

  template <class T>
  void matrix(const std::string& name, Matrix<T>& x, Index rows, Index cols,
              Numbers numbers = finite) {
    if (!is_reading()) return void(parts_[name] = x);
    if (!parts_.count(name)) throw std::invalid_argument("it has no " + name);
    std::visit(
        [&](const auto& found) {
          const auto values = found.template cast<double>().array();
          const double most = numbers == finite ? std::numeric_limits<T>::max() : HUGE_VAL;
          check((values <= most && values >= (std::is_signed_v<T> ? -most : 0)).all(), name);
          x = found.template cast<T>();
        },
        parts_[name]);
    check((rows == kAny || x.rows() == rows) && (cols == kAny || x.cols() == cols), name);
  }

  // One field of each item, which get(item) refers to. An integer must be from 0 to below `end`.
  template <class Items, class Get>
  void field(const std::string& name, Items& items, Index size, const Get& get,
             Numbers numbers = finite, double end = 0x1p53) {
    Matrix<double> x(items.size(), 1);
    for (Index k = 0; k < x.rows(); ++k) x(k, 0) = static_cast<double>(get(items[k]));
    matrix(name, x, size, 1, numbers);
    if (!is_reading()) return;
    using Field = std::decay_t<decltype(get(items[0]))>;
    check(std::is_floating_point_v<Field> || (x.array() >= 0 && x.array() < end).all(), name);
    items.resize(x.rows());
    for (Index k = 0; k < x.rows(); ++k) get(items[k]) = static_cast<Field>(x(k, 0));
  }

  template <class Vector>
  void vector(const std::string& name, Vector& x, Index size, Numbers numbers = finite) {
    field(name, x, size, [](auto& item) -> auto& { return item; }, numbers);
  }
  void places(const std::string& name, std::vector<Index>& x, Index size, Index end) {
    field(name, x, size, [](Index& item) -> Index& { return item; }, finite, end);
  }
  template <class T>
  void number(const std::string& name, T& x) {
    std::vector<double> one{static_cast<double>(x)};
    vector(name, one, 1);
    if (is_reading()) x = static_cast<T>(one[0]);
  }

 private:
  Parts& parts_;
  Direction direction_;
};

}  // namespace lrcore
