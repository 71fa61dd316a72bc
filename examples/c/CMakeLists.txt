cmake_minimum_required(VERSION 3.19)
project(factorise LANGUAGES C)

find_package(lrcore CONFIG REQUIRED COMPONENTS c)
add_executable(factorise factorise.c)
target_compile_features(factorise PRIVATE c_std_11)
target_link_libraries(factorise PRIVATE lrcore::c)
