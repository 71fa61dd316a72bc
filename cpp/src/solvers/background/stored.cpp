// A background as bytes: a header, the scene, and a checksum of both. A change to any of them, or
// to Memory, needs a new version.
#include <cmath>
#include <cstring>

#include "lrcore/runtime.hpp"
#include "runtime/checks.hpp"
#include "runtime/checksum.hpp"
#include "solvers/background/background.hpp"

namespace lrcore::background {
namespace {

constexpr Index kVersion = 1;
constexpr char kName[24] = "lrcore background";

struct Header {
  char name[sizeof kName];
  Index version;
  FrameFormat format;
  Memory memory;
};
static_assert(sizeof(Header) == 184 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

constexpr std::size_t kChecksumBytes = sizeof(std::uint64_t);

std::size_t size_of(const Header& header) {
  return sizeof header + Scene::stored_bytes(header.format) + kChecksumBytes;
}

Header read_header(std::string_view bytes) {
  Header header{};
  bytes.copy(reinterpret_cast<char*>(&header), sizeof header);
  require(std::memcmp(header.name, kName, sizeof kName) == 0, "it is not a saved background");
  if (header.version > kVersion) {
    throw std::invalid_argument(
        "it is a newer background, of version " + std::to_string(header.version) +
        ", and this lrcore reads up to version " + std::to_string(kVersion) + "; upgrade lrcore");
  }
  require(bytes.size() >= sizeof header + kChecksumBytes, "it is damaged: it is cut short");
  std::uint64_t sum;
  std::memcpy(&sum, bytes.data() + bytes.size() - kChecksumBytes, kChecksumBytes);
  require(sum == checksum(bytes.data(), bytes.size() - kChecksumBytes, 0),
          "it is damaged: its checksum does not match");

  // Whatever becomes an index is checked all the same.
  const Memory& memory = header.memory;
  const FrameFormat& format = header.format;
  if (!(format == FrameFormat{} && memory.frames == 0)) format.check();
  const auto is_near = [&](Shift shift) {
    return std::abs(shift.down) <= 2.0 * format.height + 2 &&
           std::abs(shift.along) <= 2.0 * format.width + 2;
  };
  require(bytes.size() == size_of(header) && memory.age >= 0 && memory.frames >= memory.age &&
              is_near(memory.shift) && is_near(memory.mean_shift),
          "it is damaged: its parts disagree");
  return header;
}

}  // namespace

Background::Background(std::string_view bytes) {
  const Header header = read_header(bytes);
  memory_ = header.memory;
  if (memory_.frames == 0) return;
  scene_ = Scene(header.format);
  scene_.restore(bytes.data() + sizeof header);
}

std::string Background::stored() const {
  const std::lock_guard<std::mutex> lock(turn_);
  const ExecutionScope uninterrupted(thread_count());
  const bool has_scene = memory_.frames > 0;
  Header header{{}, kVersion, has_scene ? scene_.format() : FrameFormat{}, memory_};
  std::memcpy(header.name, kName, sizeof kName);
  std::string bytes(size_of(header), '\0');
  std::memcpy(bytes.data(), &header, sizeof header);
  if (has_scene) scene_.store(bytes.data() + sizeof header);
  const std::uint64_t sum = checksum(bytes.data(), bytes.size() - kChecksumBytes, 0);
  std::memcpy(bytes.data() + bytes.size() - kChecksumBytes, &sum, kChecksumBytes);
  return bytes;
}

}  // namespace lrcore::background
