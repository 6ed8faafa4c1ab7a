# The long runs: snakemake --cores all --configfile config/full.yaml -- gallery benchmark
gallery:
  cases: 100
  noise_cases: 400
  ensemble_cases: 5
  peer_cases: 10
  peers:
    classic: {window: [10, 20, 40, 80, 160], tolerance: [0.06, 0.15, 0.32], eps: [20, 40, 80, 160]}
    emd: {spline_kind: [cubic, pchip, akima]}
    eemd: {trials: [100], noise_width: [0.01, 0.05, 0.2]}
    ceemdan: {trials: [100], epsilon: [0.005, 0.05, 0.2]}
    ewt: {extra: [0, 1, 2, 3], detect: [locmax, locmaxmin, locmaxminf], reg: [average, gaussian, none]}
    vmd: {extra: [0, 1, 2], alpha: [50, 200, 1000, 5000, 20000], tau: [0, 1], start: [even, zero, random]}
    acmd:
      window: [0, 64, 192]
      alpha0: [1.0e-3, 1.0e-4, 1.0e-5, 1.0e-6, 1.0e-7, 1.0e-8]
      beta: [1.0e-4, 1.0e-6, 1.0e-8, 1.0e-10]
    svmd: {max_alpha: [200, 1000, 5000, 20000], stopc: [2, 4]}
    ssa: {lags: [20, 40, 80, 150, 300, 450], extra: [0, 2, 6, 12]}

benchmark:
  published: [discontinuous, intersecting, triharmonic, music_even, music_random]
