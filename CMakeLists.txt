cmake_minimum_required(VERSION 3.16)
project(las_sdt_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES geometry_msgs std_msgs)
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  # This names numpy's headers, which no dependent needs from here. CMake refuses to export them
  # when numpy is installed under the source folder, as tools/ros-env has it.
  set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
endif()

# The generator has already installed a Python package of this name, and a second
# ament_python_install_package would clash with it, so the source joins that folder.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_dir}" PATTERN __pycache__ EXCLUDE
  PATTERN *.so EXCLUDE)

# The inner loops are compiled as pip compiles them, and land beside their source. With no Cython
# that gives nothing but a warning, and the source runs as it is.
if(NOT Python3_EXECUTABLE)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
endif()
set(compiled "${PROJECT_BINARY_DIR}/compiled")
file(GLOB_RECURSE declarations CONFIGURE_DEPENDS ${PROJECT_NAME}/*.pxd)
list(TRANSFORM declarations REPLACE "pxd$" py OUTPUT_VARIABLE loops)
file(MAKE_DIRECTORY "${compiled}/${PROJECT_NAME}")
add_custom_command(OUTPUT compiled.stamp
  COMMAND "${Python3_EXECUTABLE}" -B -W ignore setup.py --quiet build_ext
    --build-lib "${compiled}" --build-temp "${PROJECT_BINARY_DIR}/cython"
  COMMAND "${CMAKE_COMMAND}" -E touch "${PROJECT_BINARY_DIR}/compiled.stamp"
  DEPENDS ${declarations} ${loops} setup.py
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" VERBATIM)
add_custom_target(loops ALL DEPENDS compiled.stamp)
install(DIRECTORY "${compiled}/${PROJECT_NAME}" DESTINATION "${python_dir}")

install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

file(GLOB executables CONFIGURE_DEPENDS scripts/*)
install(PROGRAMS ${executables} DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/las-sdt DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 3600 WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
