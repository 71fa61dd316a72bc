// The work of lrcore.h's functions for a video.
#pragma once

#include "c/handles.hpp"
#include "solvers/background/background.hpp"

struct lrcore_background {
  lrcore::background::Background model;
  int threads;
};

namespace lrcore::c {

void apply(lrcore_background& background, lrcore_type type, Index height, Index width,
           Index channels, const void* frame, Index row_stride, std::uint8_t* mask);
void draw(const lrcore_background& background, Index count, double* image);
void save(const lrcore_background& background, void* bytes, std::size_t* size);

}  // namespace lrcore::c
