// The products on a mask.
#include "c/arguments.hpp"
#include "lrcore/runtime.hpp"
#include "operators/mask/tiled_mask.hpp"

namespace lrcore::c {
namespace {

// Calls work(the mask, T{}) on the mask's own threads.
template <class Work>
void with_mask(const lrcore_mask& handle, Index rank, const Work& work) {
  in_range("rank", rank, 1, kLongestSide);
  const ExecutionScope scope(handle.threads);
  by_type(handle.type, [&](auto scalar) {
    work(*static_cast<const Mask<decltype(scalar)>*>(handle.mask.get()), scalar);
  });
}

// The kernels need padded rows, so a factor is copied.
template <class T>
Factor<T> factor_of(const char* name, const void* array, Index rows, Index rank) {
  return Factor<T>(ConstView<T>(array_of<T>(name, array), rows, rank, rank));
}

}  // namespace

lrcore_mask make_mask(lrcore_type type, const CompressedRows& positions, Index rank) {
  check_positions(positions);
  in_range("rank", rank, 1, kLongestSide);
  return by_type(type, [&](auto scalar) {
    return lrcore_mask{type, thread_count(),
                       std::make_shared<Mask<decltype(scalar)>>(positions, rank)};
  });
}

void forward(const lrcore_mask& handle, Index rank, const void* P, const void* Q, void* values) {
  with_mask(handle, rank, [&](const auto& mask, auto scalar) {
    using T = decltype(scalar);
    if (mask.size() == 0) return;
    T* const out = writable_array_of<T>("values", values);
    Measurements<T> y;
    mask.forward({factor_of<T>("P", P, mask.rows(), rank), factor_of<T>("Q", Q, mask.cols(), rank)},
                 y);
    std::copy(y.begin(), y.end(), out);
  });
}

void adjoint(const lrcore_mask& handle, const void* values, Index rank, const void* P,
             const void* Q, void* EQ, void* EtP) {
  with_mask(handle, rank, [&](const auto& mask, auto scalar) {
    using T = decltype(scalar);
    const Measurements<T> arranged =
        mask.pattern().arrange(mask.size() > 0 ? array_of<T>("values", values) : nullptr);
    const auto E = mask.tiled().adjoint(arranged);
    // Nothing is written until both are known, so a result may overwrite P or Q.
    Factor<T> left, right;
    if (Q || EQ) {
      writable_array_of<T>("EQ", EQ);
      left = E->times(factor_of<T>("Q", Q, mask.cols(), rank));
    }
    if (P || EtP) {
      writable_array_of<T>("EtP", EtP);
      right = E->adjoint_times(factor_of<T>("P", P, mask.rows(), rank));
    }
    if (EQ) View<T>(static_cast<T*>(EQ), mask.rows(), rank, rank).eigen() = left.eigen();
    if (EtP) View<T>(static_cast<T*>(EtP), mask.cols(), rank, rank).eigen() = right.eigen();
  });
}

}  // namespace lrcore::c
