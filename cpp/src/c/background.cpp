#include "c/background.hpp"

#include "c/arguments.hpp"
#include "lrcore/runtime.hpp"

namespace lrcore::c {
namespace {

PixelType pixel_type(lrcore_type type) {
  if (type == LRCORE_UINT8) return PixelType::uint8;
  if (type == LRCORE_UINT16) return PixelType::uint16;
  if (type == LRCORE_FLOAT32) return PixelType::float32;
  if (type == LRCORE_FLOAT64) return PixelType::float64;
  refuse("type is ", type, "; it must be LRCORE_UINT8, LRCORE_UINT16, LRCORE_FLOAT32 or ",
         "LRCORE_FLOAT64");
}

}  // namespace

void apply(lrcore_background& background, lrcore_type type, Index height, Index width,
           Index channels, const void* frame, Index row_stride, std::uint8_t* mask) {
  const FrameFormat format{
      height, width, static_cast<std::int32_t>(in_range("channels", channels, 1, kMostChannels)),
      pixel_type(type)};
  format.check();
  in_range("row_stride", row_stride, width * channels, kLongestSide);
  if (reinterpret_cast<std::uintptr_t>(not_null("frame", frame)) % format.value_bytes() != 0) {
    refuse("frame is not aligned to ", format.value_bytes(), " bytes");
  }
  const ExecutionScope scope(background.threads);
  background.model.apply({format, frame, row_stride}, not_null("mask", mask));
}

void draw(const lrcore_background& background, Index count, double* image) {
  const FrameFormat format = background.model.format();
  const Index needed = format.height * format.width * format.channels;
  if (needed == 0) refuse("there is no image before the first frame");
  if (count != needed) refuse("count is ", count, "; the frames have ", needed, " values");
  const ExecutionScope scope(background.threads);
  background.model.draw(writable_array_of<double>("image", image));
}

void save(const lrcore_background& background, void* bytes, std::size_t* size) {
  not_null("size", size);
  const ExecutionScope scope(background.threads);
  const std::string stored = background.model.stored();
  if (bytes && *size < stored.size()) {
    refuse("*size is ", *size, "; this background takes ", stored.size(), " bytes");
  }
  if (bytes) stored.copy(static_cast<char*>(bytes), stored.size());
  *size = stored.size();
}

}  // namespace lrcore::c
