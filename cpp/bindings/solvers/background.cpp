// A video's background. Each call may wait for another thread's, and so first gives up the GIL.
#include "solvers/background/background.hpp"

#include "bindings.hpp"
#include "calls.hpp"

namespace lrcore::bindings {
namespace {

using background::Background;

Frame frame_of(const py::array& array) {
  const std::size_t code = std::string_view("BHfd").find(array.dtype().char_());
  require(code != std::string_view::npos && array.ndim() == 3 && array.shape(2) <= kMostChannels &&
              (array.flags() & py::array::c_style),
          "expected a contiguous frame");
  const FrameFormat format{array.shape(0), array.shape(1),
                           static_cast<std::int32_t>(array.shape(2)), static_cast<PixelType>(code)};
  return {format, array.data(), format.width * format.channels};
}

py::array mask_of(Background& self, const py::array& array, int threads) {
  const Frame frame = frame_of(array);
  Array<bool> mask({frame.height, frame.width});
  auto* flags = reinterpret_cast<std::uint8_t*>(mask.mutable_data());
  run_released(threads, [&] { self.apply(frame, flags); });
  return mask;
}

py::array image_of(const Background& self, int threads) {
  const FrameFormat format = run_released(1, [&] { return self.format(); });
  require(format.height > 0, "there is no image before the first frame; call apply first");
  Array<double> image({format.height, format.width, Index{format.channels}});
  double* values = image.mutable_data();
  run_released(threads, [&] { self.draw(values); });
  return image;
}

}  // namespace

void bind_background(py::module_& module) {
  py::class_<Background>(module, "Background")
      .def(py::init<>())
      .def(py::init<std::string_view>(), "stored"_a)
      .def("apply", mask_of, "frame"_a, "threads"_a)
      .def("image", image_of, "threads"_a)
      .def("stored", [](const Background& self) {
        return py::bytes(run_released(1, [&] { return self.stored(); }));
      });
}

}  // namespace lrcore::bindings
