#pragma once

#include <memory>
#include <type_traits>
#include <utility>

namespace lrcore {

// For constructors that borrow an object but take over a temporary, which would not outlive them.
namespace detail {

template <class Base, class Given>
using IfTemporary = std::enable_if_t<!std::is_reference_v<Given> &&
                                     std::is_base_of_v<Base, Given> && !std::is_abstract_v<Given>>;

template <class Base>
std::shared_ptr<const Base> borrowed(const Base& object) {
  return {std::shared_ptr<const Base>(), &object};
}

template <class Base, class Given>
std::shared_ptr<const Base> taken_over(Given&& temporary) {
  static_assert(std::is_move_constructible_v<Given>,
                "this temporary can be neither borrowed nor moved; give it a name");
  return std::make_shared<const Given>(std::move(temporary));
}

}  // namespace detail
}  // namespace lrcore
