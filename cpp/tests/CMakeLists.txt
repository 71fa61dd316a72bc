find_package(doctest CONFIG REQUIRED)
add_library(tests_main OBJECT main.cpp)
target_link_libraries(tests_main PUBLIC doctest::doctest Threads::Threads)

# Only the library's speed matters here, and optimising the tests would take longer than it saves.
add_compile_options(-O0)

file(GLOB tests CONFIGURE_DEPENDS test_*.cpp)
add_executable(core_tests ${tests})
target_link_libraries(core_tests PRIVATE lrcore::core tests_main)
target_precompile_headers(core_tests PRIVATE ../include/lrcore/mask.hpp)
# The others see only the public headers, as a host does.
set_property(SOURCE test_fourier.cpp test_series.cpp
  PROPERTY INCLUDE_DIRECTORIES ${CMAKE_CURRENT_SOURCE_DIR}/../src)
add_test(NAME core COMMAND core_tests)

file(GLOB tests CONFIGURE_DEPENDS c/test_*.cpp)
add_library(c_client OBJECT ${tests})
target_link_libraries(c_client PUBLIC doctest::doctest ${CMAKE_DL_LIBS})
target_include_directories(c_client PRIVATE ../include)
add_executable(c_tests)
target_link_libraries(c_tests PRIVATE c_client lrcore::c tests_main)
add_test(NAME c COMMAND c_tests)
if(WIN32)  # A program finds a DLL beside itself.
  set_target_properties(c_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/..)
endif()

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_executable(failed_allocations c/failed_allocations.cpp)
  target_link_libraries(failed_allocations PRIVATE lrcore_c_objects lrcore::core tests_main)
  target_link_options(failed_allocations PRIVATE LINKER:--wrap=malloc,--wrap=realloc)
  add_test(NAME failed_allocations COMMAND failed_allocations)

  # The library as a later release might have it, with more fields in each struct, under the same
  # client. Only the entry points see those structs, so only they are compiled again.
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../include/lrcore.h)
  file(READ ../include/lrcore.h header)
  string(REGEX REPLACE "\n} (lrcore_[a-z]+)" "\n  int64_t added[4];\n} \\1" header "${header}")
  file(CONFIGURE OUTPUT grown/lrcore.h CONTENT "${header}" @ONLY)
  add_library(grown SHARED ../src/c/entry_points.cpp
    "$<FILTER:$<TARGET_OBJECTS:lrcore_c_objects>,EXCLUDE,entry_points>")
  target_include_directories(grown PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/grown ../src)
  target_compile_definitions(grown PRIVATE LRCORE_EXPORT)
  target_link_libraries(grown PRIVATE lrcore::core)
  target_link_options(grown PRIVATE $<TARGET_PROPERTY:lrcore_c,LINK_OPTIONS>)
  add_executable(c_tests_grown)
  target_link_libraries(c_tests_grown PRIVATE c_client grown tests_main)
  add_test(NAME grown COMMAND c_tests_grown --source-file=*growth*,*errors*)
endif()
