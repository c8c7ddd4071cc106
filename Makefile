.PHONY: demo test lint bench compile score lock clean

demo:
	@tools/ros-env demo $(ARGS)

test:
	@tools/run-tests

lint:
	tools/python-env ruff check .
	tools/python-env ruff format --check .
	tools/python-env mypy

bench: compile
	@PYTHONPATH=test tools/ros-env python3 benchmarks/run.py $(ARGS)

# In place, for running from the checkout with no ROS.
compile:
	@tools/python-env python -W ignore setup.py --quiet build_ext --inplace

score: compile
	@PYTHONPATH=.:test OPENBLAS_NUM_THREADS=1 tools/python-env python benchmarks/score.py $(ARGS)

# Needs uv.
lock:
	cd tools/requirements && for name in python jazzy kilted; do \
	  uv pip compile --quiet --universal --python-version 3.10 --no-annotate --no-header \
	    $$name.in -o $$name.txt; \
	done

clean:
	rm -rf .ros-env build
	find las_sdt_ros -name '*.so' -delete
