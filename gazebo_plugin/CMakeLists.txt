# The Gazebo Classic plugin. It needs no ROS, so it also builds on its own.
cmake_minimum_required(VERSION 3.16)
project(qute_gazebo_plugin LANGUAGES C CXX)

find_package(gazebo 11 QUIET)
if(NOT gazebo_FOUND)
  message(STATUS "Gazebo Classic 11 was not found, so its plugin is not built")
  return()
endif()

add_library(qute_swarm MODULE swarm.cpp)
target_compile_features(qute_swarm PRIVATE cxx_std_17)
target_compile_options(qute_swarm PRIVATE -Wall -Wextra)
target_include_directories(qute_swarm SYSTEM PRIVATE ${GAZEBO_INCLUDE_DIRS})
target_link_directories(qute_swarm PRIVATE ${GAZEBO_LIBRARY_DIRS})
target_link_libraries(qute_swarm PRIVATE ${GAZEBO_LIBRARIES})
install(TARGETS qute_swarm DESTINATION lib)
