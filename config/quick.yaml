# Every rule, on few runs: snakemake --cores all --configfile config/quick.yaml
synthetic:
  discontinuous: &few
    methods:
      classic: {runs: 3}
      decompose: {runs: 2}
      emd: {runs: 1}
      ewt: {runs: 1}
      vmd: {runs: 1}
      eemd: {runs: 1, settings: {trials: 5}}
      ceemdan: {runs: 1, settings: {trials: 5}}
  intersecting: *few
  triharmonic: *few
  overlapping_05: *few
  overlapping_15: *few
  overlapping_25: *few

sensitivity: {runs: 2}
music: {runs: 1}
comparison: {methods: [decompose, vmd], cases: 1}

gravitational:
  features_per_sample: 4
  runs: 2

gallery:
  families: [tones, crossing_chirps]
  snr_db: [25]
  cases: 2
  noise_cases: 2
  peers:
    classic: {window: [40], tolerance: [0.08], eps: [80]}
    eemd: {trials: [5]}
    ceemdan: {trials: [5]}
    ewt: {reg: [average]}
    vmd: {alpha: [2000], start: [even]}
    modewise: {alpha: [2000], init: [uniform]}
    acmd: {window: [192], alpha0: [1.0e-5], beta: [1.0e-8]}
    svmd: {max_alpha: [20000]}
    ssa: {lags: [120], extra: [0]}

peers: {cases: 1}
rough: {kinds: [resonances, impacts], cases: 1, peer_cases: 1, denoising: {snr_db: [10], cases: 1}}
field: {recordings: [spindles, star], gap_draws: 1}
channels: {cases: 1, noise_cases: 1, counts: [2]}
forecast: {records: [co2], origins: 2, walk_cases: 1}
answers: {tasks: [planets, wobble]}
fields: {tasks: [transit, steps]}
audit: {every: 20}
calibration: {cases: 2}
seasons: {series: 2}
stability: {cases: 1}
ablation: {suites: [gallery], every: 100, cases: 1}
