file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/cpp/src/(c|kernels/simd)/")
add_library(lrcore_core STATIC ${sources})
add_library(lrcore::core ALIAS lrcore_core)
target_compile_features(lrcore_core PUBLIC cxx_std_17)
target_include_directories(lrcore_core PRIVATE src PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(lrcore_core PUBLIC Eigen3::Eigen PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
# Threads are the core's to start, and only Eigen's MPL-licensed parts may be compiled in.
target_compile_definitions(lrcore_core PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
# The hot loops are in the kernels and in BLAS. Elsewhere -O3 would only lengthen the build.
target_compile_options(lrcore_core PRIVATE $<$<CONFIG:Release>:-O2>)
set(before_eigen src/runtime/safe_resize.hpp)
target_precompile_headers(lrcore_core PRIVATE ${before_eigen} include/lrcore/operator.hpp <functional>)
if(OpenMP_CXX_FOUND)
  target_link_libraries(lrcore_core PRIVATE OpenMP::OpenMP_CXX)
endif()

# These sources are compiled once per instruction set. Only their objects get the wider flags.
file(GLOB kernel_sources CONFIGURE_DEPENDS src/kernels/simd/*.cpp)
function(add_kernels level register_bytes)
  add_library(lrcore_${level} OBJECT ${kernel_sources})
  target_include_directories(lrcore_${level} PRIVATE include src)
  target_compile_definitions(lrcore_${level} PRIVATE
    LRCORE_LEVEL=${level} LRCORE_REGISTER_BYTES=${register_bytes})
  target_compile_options(lrcore_${level} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
  target_sources(lrcore_core PRIVATE $<TARGET_OBJECTS:lrcore_${level}>)
endfunction()

add_kernels(baseline 16)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" LRCORE_TARGETS_X86)
if(LRCORE_TARGETS_X86)
  set(avx2 -mavx2 -mfma)
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # On Windows, GCC spills wide registers with aligned moves to a stack that it has not aligned.
    list(APPEND avx2 -Wa,-muse-unaligned-vector-move)
  endif()
  add_kernels(avx2 32 ${avx2})
  if(LRCORE_WIDE_ON_AVX2)
    add_kernels(avx512 64 ${avx2} -Wno-psabi)
    set_property(SOURCE src/runtime/simd_level.cpp PROPERTY COMPILE_DEFINITIONS LRCORE_WIDE_ON_AVX2)
  else()
    add_kernels(avx512 64 ${avx2} -mavx512f -mavx512vl -mavx512dq)
  endif()
  target_compile_definitions(lrcore_core PRIVATE LRCORE_X86_KERNELS)
endif()

# What is behind lrcore.h. It goes into the Python module, or into the shared library.
file(GLOB c_sources CONFIGURE_DEPENDS src/c/*.cpp)
add_library(lrcore_c_objects OBJECT ${c_sources})
target_include_directories(lrcore_c_objects PRIVATE src)
target_link_libraries(lrcore_c_objects PRIVATE lrcore::core)
target_compile_definitions(lrcore_c_objects PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
target_compile_options(lrcore_c_objects PRIVATE $<$<CONFIG:Release>:-O2>)
target_precompile_headers(lrcore_c_objects PRIVATE ${before_eigen})

if(SKBUILD)
  file(GLOB_RECURSE bindings CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  target_link_libraries(_core PRIVATE lrcore_c_objects lrcore::core)
  target_include_directories(_core PRIVATE bindings src)
  target_compile_definitions(_core PRIVATE
    LRCORE_VERSION="${PROJECT_VERSION}"
    LRCORE_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
  target_precompile_headers(_core PRIVATE ${before_eigen} bindings/handles.hpp)
  # Compiled in two runs, they instantiate pybind11's templates twice and not once for each file. So
  # the names in their anonymous namespaces must differ.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8)
  install(TARGETS _core DESTINATION lrcore)
  install(FILES include/lrcore.h include/lrcore_python.h DESTINATION lrcore/include)
  # pybind11 is compiled in, and its licence asks to travel with the binary.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import files; print(next(f.locate() for f in files('pybind11') if f.name == 'LICENSE').as_posix())"
    OUTPUT_VARIABLE pybind11_licence OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  install(FILES "${pybind11_licence}" DESTINATION "${SKBUILD_METADATA_DIR}/licenses" RENAME LICENSE.pybind11)
else()
  target_compile_definitions(lrcore_core PRIVATE LRCORE_LINK_BLAS)
  target_link_libraries(lrcore_core PRIVATE ${lapack})
  # Eigen's allocator follows the instruction set. A host built for another must share ours.
  target_compile_definitions(lrcore_core PUBLIC EIGEN_MAX_ALIGN_BYTES=64)

  include(CheckFunctionExists)
  set(CMAKE_REQUIRED_LIBRARIES ${lapack})
  check_function_exists(${LRCORE_LAPACK_PREFIX}openblas_get_parallel
    LRCORE_HAS_${LRCORE_LAPACK_PREFIX}OPENBLAS)
  set_property(SOURCE src/runtime/blas.cpp PROPERTY COMPILE_DEFINITIONS
    LRCORE_LAPACK_PREFIX=${LRCORE_LAPACK_PREFIX}
    $<$<BOOL:${LRCORE_HAS_${LRCORE_LAPACK_PREFIX}OPENBLAS}>:LRCORE_OPENBLAS>)

  # The shared library exports the functions of lrcore.h, and nothing else.
  target_compile_definitions(lrcore_c_objects PRIVATE LRCORE_EXPORT)
  add_library(lrcore_c SHARED $<TARGET_OBJECTS:lrcore_c_objects>)
  add_library(lrcore::c ALIAS lrcore_c)
  target_link_libraries(lrcore_c PRIVATE lrcore::core)
  target_include_directories(lrcore_c INTERFACE
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  set_target_properties(lrcore_c PROPERTIES OUTPUT_NAME lrcore EXPORT_NAME c
    SOVERSION 1 VERSION 1.${PROJECT_VERSION} INSTALL_RPATH_USE_LINK_PATH ON)
  if(APPLE)
    target_link_options(lrcore_c PRIVATE "LINKER:-exported_symbol,_lrcore_*")
  elseif(UNIX)
    # Idle helper threads wait in the library's code, so dlclose must leave it loaded.
    set(exports ${CMAKE_CURRENT_SOURCE_DIR}/src/c/exports.map)
    target_link_options(lrcore_c PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
    set_property(TARGET lrcore_c PROPERTY LINK_DEPENDS ${exports})
  endif()

  if(LRCORE_TESTS)
    add_subdirectory(tests)
  endif()

  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lrcore)
  set_target_properties(lrcore_core PROPERTIES EXPORT_NAME core)
  configure_package_config_file(lrcoreConfig.cmake.in lrcoreConfig.cmake
    INSTALL_DESTINATION ${package_dir})
  # Source that was written against one release compiles against every later one.
  write_basic_package_version_file(lrcoreConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS lrcore_core EXPORT lrcoreTargets)
  install(EXPORT lrcoreTargets NAMESPACE lrcore:: DESTINATION ${package_dir})
  install(TARGETS lrcore_c EXPORT lrcoreCTargets)
  install(EXPORT lrcoreCTargets NAMESPACE lrcore:: DESTINATION ${package_dir})
  install(DIRECTORY include/lrcore TYPE INCLUDE)
  install(FILES include/lrcore.h TYPE INCLUDE)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/lrcoreConfig.cmake
    ${CMAKE_CURRENT_BINARY_DIR}/lrcoreConfigVersion.cmake DESTINATION ${package_dir})

  # Its paths start from the file's own place, so that they hold under any prefix.
  file(RELATIVE_PATH headers_from_libdir
    ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(lrcore.pc.in lrcore.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/lrcore.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
