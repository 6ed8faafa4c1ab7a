# For conda users: conda env create -f envs/conda.yaml, then pip install --no-deps -e . inside it.
# The workflow's --sdm conda uses it too. The pins resolve with their dependencies, as this pip step needs.
name: srmd
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
