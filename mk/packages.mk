.PHONY: test-packages

# For the wheel (the oldest Python supported), the sdist and the git URL.
PYTHONS ?= python3.10 python3.12 python3.13

test-packages:
	$(PYTHON) tools/check_packages.py $(PYTHONS) $(PACKAGE_FLAGS)
