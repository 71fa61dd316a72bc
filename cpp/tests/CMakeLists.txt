find_package(doctest CONFIG REQUIRED)

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
add_executable(core_tests ${tests})
target_link_libraries(core_tests PRIVATE lrcore::core doctest::doctest)
target_precompile_headers(core_tests PRIVATE ../include/lrcore/mask.hpp)
add_test(NAME core COMMAND core_tests)
