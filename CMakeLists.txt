cmake_minimum_required(VERSION 3.21)
project(qute_ros C CXX)

option(QUTE_MESSAGES_ONLY "Leave the Python source where it is: in a checkout, or where pip put it" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels export include folders of the machine that built them, and CMake refuses a
# folder that does not exist. This changes nothing on an official install.
get_directory_property(imported_targets IMPORTED_TARGETS)
foreach(target IN LISTS imported_targets)
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder IN LISTS folders)
    if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
      list(REMOVE_ITEM folders "${folder}")
    endif()
  endforeach()
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
endforeach()

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
ament_export_dependencies(rosidl_default_runtime)

# Install an executable that calls `main(arguments)` of a Python module.
function(install_entry_point destination name module arguments)
  set(script "${PROJECT_BINARY_DIR}/entry_points/${name}")
  set(python "${Python3_EXECUTABLE}")
  if(python MATCHES " ") # The kernel would end the path at the space.
    set(python "/usr/bin/env -S '${python}'")
  endif()
  file(CONFIGURE OUTPUT "${script}" CONTENT [[
#!${python}
import sys

from ${module} import main

if __name__ == "__main__":
    sys.exit(main(${arguments}))
]])
  file(CHMOD "${script}" PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION ${destination})
endfunction()

install_entry_point(bin qute qute_ros.cli "")
install_entry_point(lib/${PROJECT_NAME} monitor qute_ros.cli [=[["monitor", *sys.argv[1:]]]=])
foreach(node drone pilot radio world)
  install_entry_point(lib/${PROJECT_NAME} ${node} qute_ros.nodes.__main__ "\"${node}\"")
endforeach()

if(NOT QUTE_MESSAGES_ONLY)
  # rosidl has already claimed ament_python_install_package(qute_ros), so the source goes in
  # beside the generated messages.
  install(DIRECTORY qute_ros/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
    PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
    PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)

  if(EXISTS "${PROJECT_SOURCE_DIR}/gazebo_plugin/CMakeLists.txt")
    add_subdirectory(gazebo_plugin)
  endif()
endif()

if(BUILD_TESTING)
  find_package(launch_testing_ament_cmake QUIET)
  if(launch_testing_ament_cmake_FOUND)
    file(GLOB launch_tests CONFIGURE_DEPENDS test/launch/test_*_launch.py)
    foreach(launch_test IN LISTS launch_tests)
      add_launch_test("${launch_test}" PYTHON_EXECUTABLE "${Python3_EXECUTABLE}" TIMEOUT 600)
    endforeach()
  else()
    message(STATUS "Skipping the launch tests: launch_testing_ament_cmake is not installed")
  endif()
endif()

ament_package()
