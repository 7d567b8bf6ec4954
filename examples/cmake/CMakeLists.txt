# An ordinary Google Benchmark project. Nothing in it knows of stillwatch:
#
#   cmake -S examples/cmake -B build && cmake --build build
#   stillwatch run --exe build/bench --mode simulation
cmake_minimum_required(VERSION 3.16)
project(bench LANGUAGES CXX)

# Optimised, and with the debug info that gives flamegraphs their inlined frames.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()

find_package(benchmark REQUIRED)
add_executable(bench bench.cpp)
target_compile_features(bench PRIVATE cxx_std_17)
target_link_libraries(bench PRIVATE benchmark::benchmark)
