# For conda users: conda env create -f envs/conda.yaml, then pip install --no-deps -e . inside it.
name: srmd
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
