# The paper's settings. config/README.md explains every key.
seed: 0

synthetic:
  discontinuous:
    signal: {name: discontinuous}
    average: true
    methods:
      classic:
        runs: 100
        settings: {n_features: 16000, window: 0.05, tolerance: 0.06, eps: 0.1, min_samples: 3}
      emd: &emd
        runs: 1
        settings: {std_thr: 0.1, energy_ratio_thr: 0.1, svar_thr: 0.01}
      eemd: &eemd
        runs: 1
        settings: {trials: 100, std_thr: 0.1, energy_ratio_thr: 0.1, svar_thr: 0.01, as_pyemd: true}
      ceemdan: &ceemdan
        runs: 1
        settings: {trials: 100, std_thr: 0.1, energy_ratio_thr: 0.1, svar_thr: 0.01}
      ewt: {runs: 1}
      vmd: &vmd
        runs: 1
        settings: {alpha: 50, tau: 1, start: random}
      decompose: {runs: 20}
  intersecting:
    signal: {name: intersecting}
    methods:
      classic:
        runs: 100
        settings: {n_features: 16000, window: 0.75, max_frequency: 5, frequency_scale: 6.283185307, eps: 2}
      emd: *emd
      eemd: *eemd
      ceemdan: *ceemdan
      ewt: {runs: 1}
      vmd: *vmd
      decompose: {runs: 20}
  triharmonic:
    signal: {name: triharmonic}
    methods:
      classic:
        runs: 100
        settings:
          {mirror: true, n_features: 150000, window: 1, max_frequency: 500, tolerance: 0.15,
           frequency_scale: 1, eps: 2, min_samples: 1}
      emd: {<<: *emd, runs: 10}
      eemd: {<<: *eemd, runs: 2}
      ceemdan: {<<: *ceemdan, runs: 2}
      ewt: {runs: 10}
      vmd:
        runs: 10
        settings: {alpha: 2000, tau: 0, start: even}
      decompose: {runs: 100}
  overlapping_05:
    signal: {name: overlapping, noise: 0.05}
    methods: &overlapping
      classic:
        runs: 100
        settings: &packets
          {n_features: 3200, window: 0.1, max_frequency: 40, frequency_scale: 1, eps: 1.5, min_samples: 4,
           tolerance: 0.05}
      emd: {<<: *emd, runs: 20}
      eemd: {<<: *eemd, runs: 2}
      ceemdan: {<<: *ceemdan, runs: 2}
      ewt: {runs: 20}
      vmd: {<<: *vmd, runs: 100}
      decompose: {runs: 50}
  overlapping_15:
    signal: {name: overlapping, noise: 0.15}
    methods:
      <<: *overlapping
      classic: {runs: 100, settings: {<<: *packets, tolerance: 0.15}}
  overlapping_25:
    signal: {name: overlapping, noise: 0.25}
    methods:
      <<: *overlapping
      classic: {runs: 100, settings: {<<: *packets, tolerance: 0.25, min_samples: 2}}

sensitivity:
  runs: 20
  eps: [0.05, 0.06, 0.1, 0.15]
  window: [0.01, 0.05, 0.1]

music:
  runs: 5
  one_in: 16
  split: 480
  classic: {window: 0.015, tolerance: 0.1}
  max_frequency: {even: 1378, random: 2756}

gravitational:
  one_in: 4
  features_per_sample: 20
  classic: {window: 0.005, max_frequency: 2048, l1_radius: 12, solver: spgl1}
  shares: [0.03, 0.05]
  runs: 10
  band: [35, 350]

# The target `comparison`: see docs/comparison.md.
comparison:
  methods: [decompose, classic, emd, ewt, vmd]
  suites: [paper, gallery]
  cases: 2
  plugins: {}
  grids: {}
  n_modes: 3

gallery:
  families:
    [tones, parallel_chirps, crossing_chirps, am_fm, bursts, trend_seasons, gated_tones, harmonic_stack]
  snr_db: [25, 10]
  cases: 20
  noise_cases: 100
  ensemble_cases: 1
  peer_cases: 1
  peers:
    classic: {window: [15, 40, 120], tolerance: [0.08, 0.32], eps: [30, 80, 160]}
    emd: {spline_kind: [cubic, pchip]}
    eemd: {trials: [50], noise_width: [0.05]}
    ceemdan: {trials: [50], epsilon: [0.005]}
    ewt: {extra: [0, 1, 2], detect: [locmax, locmaxmin], reg: [average, gaussian, none]}
    vmd: {extra: [0, 1], alpha: [200, 2000, 20000], start: [even, zero], tol: [1.0e-7]}
    modewise: {extra: [0, 1], alpha: [200, 2000, 20000], init: [uniform, zero], tolerance: [1.0e-3, 1.0e-7], tau: [0]}
    acmd: {window: [0, 192], alpha0: [1.0e-5, 1.0e-7], beta: [1.0e-4, 1.0e-8]}
    svmd: {max_alpha: [2000, 20000]}
    ssa: {lags: [40, 450], extra: [0, 2, 6]}

peers:
  cases: 5
  paper:
    emd: {spline_kind: [cubic, pchip, akima]}
    eemd: {trials: [50], noise_width: [0.05, 0.2]}
    ceemdan: {trials: [50], epsilon: [0.005, 0.2]}
    ewt: {extra: [0, 1, 2], detect: [locmax, locmaxmin], reg: [average, gaussian, none]}
    vmd: {extra: [0, 1, 2], alpha: [50, 500, 5000], tau: [0, 1], start: [even, zero, random], tol: [1.0e-7]}
    acmd: {window: [0, 48, 192], alpha0: [1.0e-3, 1.0e-5, 1.0e-7], beta: [1.0e-4, 1.0e-8]}
    svmd: {max_alpha: [200, 2000, 20000]}
    ssa: {lags: [20, 40, 80, 150, 500], extra: [0, 2, 6]}

rough:
  kinds:
    [resonances, wandering, bursts_on_rhythm, cycle_on_walk, pulse_wave, interleaved, run_up, impacts,
     ring_downs, dispersive, many_tones, close_tones, day_and_week, impacts_beside_tone, close_lines,
     damped_lines, two_trains, bursts_on_steep_noise, sparse_lines]
  snr_db: 20
  cases: 10
  peer_cases: 2
  denoising: {snr_db: [-5, 0, 10, 20], cases: 5}
  peers:
    classic: {window: [15, 60, 240], tolerance: [0.12], eps: [60, 240]}
    emd: {spline_kind: [cubic, pchip]}
    eemd: {trials: [50], noise_width: [0.05]}
    ceemdan: {trials: [50], epsilon: [0.005]}
    ewt: {extra: [0, 1, 2, 4], detect: [locmax, locmaxmin], reg: [average, gaussian, none]}
    vmd: {extra: [0, 1], alpha: [50, 300, 2000, 20000], start: [even, zero], tol: [1.0e-7]}
    modewise:
      {extra: [0, 1], alpha: [50, 300, 2000, 20000], init: [uniform, zero], tolerance: [1.0e-3, 1.0e-7], tau: [0]}
    acmd: {window: [0, 256], alpha0: [1.0e-2, 1.0e-4, 1.0e-7], beta: [1.0e-6]}
    svmd: {max_alpha: [500, 20000]}
    ssa: {lags: [40, 1000], extra: [0, 6]}

field:
  recordings: [heart, brain, spindles, hippocampus, bearing, building, flute, violin, wind, transformer, star]
  gap_draws: 2

channels:
  cases: 10
  snr_db: {tones: [10, -10], modulated: [10, -5]}
  noise_cases: 50
  counts: [2, 8, 16, 64]

forecast:
  records: [co2, tide, transformer, weather, temperatures, brain, heart]
  origins: 8
  walk_cases: 5

answers: {folder: ../shared/answers, tasks: [], seeds: 2, excerpts: 8}
fields: {folder: ../shared/fields, tasks: [], seeds: 2}
audit: {folder: ../shared/audit, checks: [], every: 1}
calibration: {cases: 500}
seasons: {series: 75}
stability: {cases: 4}
ablation:
  suites: [audit, fields, answers, stability, forecast, gaps, paper, rough, seasons, gallery, channels, noise]
  every: 1
  cases: 3

benchmark:
  published: [discontinuous, intersecting]
  lengths: [1000, 10000, 100000, 1000000]
  longest: {classic: 100000, vmd: 100000, modewise: 1000000, emd: 100000, ceemdan: 10000}

signals: config/signals.tsv

data:
  music:
    flute_and_guitar.wav:
      - url: https://raw.githubusercontent.com/GiangTTran/SparseRandomModeDecomposition/e1981af27a09b1cd1393401d5a1d9a1f5b47a168/data/music/flute_and_guitar.wav
        sha256: 74f0fdc5d4255dd29c6267265367c5e404bc24b80e3e21e34238be4f09747aa0
    only_flute.wav:
      - url: https://raw.githubusercontent.com/GiangTTran/SparseRandomModeDecomposition/e1981af27a09b1cd1393401d5a1d9a1f5b47a168/data/music/only_flute.wav
        sha256: 82c6924028732864ffbb20e0d413526010c2bfca847e141eb8acbb3b9da8beaa
    only_guitar.wav:
      - url: https://raw.githubusercontent.com/GiangTTran/SparseRandomModeDecomposition/e1981af27a09b1cd1393401d5a1d9a1f5b47a168/data/music/only_guitar.wav
        sha256: 5a6b53e7a2ea5853aa847f420dfd3074b226d69258efa915049602340d8c5e41
  gravitational:
    H-H1_LOSC_4_V2-1126259446-32.hdf5:
      - url: https://raw.githubusercontent.com/losc-tutorial/LOSC_Event_tutorial/4046562bd0c11e42785b164163379609ddf01f73/H-H1_LOSC_4_V2-1126259446-32.hdf5
        sha256: fa170ebc577652bfeb5c4b9d2a2d713eef8a4b2996b198b749692446fa7a163c
      - url: https://gwosc.org/GW150914data/H-H1_LOSC_4_V2-1126259446-32.hdf5
        sha256: 6e6976e932074a3b4e4a398ed02c62e30fcaa2781811762caea04937133583f6
    L-L1_LOSC_4_V2-1126259446-32.hdf5:
      - url: https://raw.githubusercontent.com/losc-tutorial/LOSC_Event_tutorial/4046562bd0c11e42785b164163379609ddf01f73/L-L1_LOSC_4_V2-1126259446-32.hdf5
        sha256: 3fccf5c091b3542ff348e36da217afa3220ced2137a53a2838f5a3d41d622e72
      - url: https://gwosc.org/GW150914data/L-L1_LOSC_4_V2-1126259446-32.hdf5
        sha256: 56706e68c811b15548f1d7ed69d7c48d5fcc62aeb21fbaf131355f3cc5c07189
    fig1-observed-H.txt:
      - url: https://gwosc.org/GW150914data/P150914/fig1-observed-H.txt
        sha256: 3ce5475160fd6b39c41205c2055bfaf4e507981721a2eb4c5df0c99e2fa48d94
    fig1-waveform-H.txt:
      - url: https://gwosc.org/GW150914data/P150914/fig1-waveform-H.txt
        sha256: 720a2ae7d4d0cfbe3af29ed42d1450ec8f312e4ec15e7fd1df80d5a3ca134c97
  field:
    ecg.dat:
      - url: https://raw.githubusercontent.com/scipy/dataset-ecg/e35b2263c86aff8f8a3aa7c3eb3d90f2b07c70d2/ecg.dat
        sha256: f20ad3365fb9b7f845d0e5c48b6fe67081377ee466c3a220b7f69f35c8958baf
    IR007_0.mat:
      - url: https://raw.githubusercontent.com/XiongMeijing/CWRU-1/06ee2dbb5a323ace727a1d6ba97421869c8540b5/Data/12k_DE/IR007_0.mat
        sha256: f80b0ea04fd06b372a0eaec7c056543ea37e4bb4727a5b173d2a5bacd2aa9cab
    data_N2_spindles_15sec_200Hz.txt:
      - url: https://raw.githubusercontent.com/raphaelvallat/yasa/d5cc76dbdcfac00c5e748597e39ffa88f3b05296/notebooks/data_N2_spindles_15sec_200Hz.txt
        sha256: b1bd7ffaf27d63549273fa95300adbf6eef1403f5e062e847da36d3a95655ff1
    ca1.npy:
      - url: https://raw.githubusercontent.com/bycycle-tools/bycycle/7a7ccdd0242e6c12663532c665e05ff07368d3d6/data/ca1.npy
        sha256: e022b75b9dbfd4206ac6aaec9b38e33b746b4ab8831fe6324517508cb4ac93b2
    LINEAR_11375941.csv:
      - url: https://raw.githubusercontent.com/jakevdp/PracticalLombScargle/5f4ca27deefa7d4edc68da3c92d34f484c5bc98e/figures/LINEAR_11375941.csv
        sha256: 8acc6fdddf4573c6d37cb3840392069181edfc83606e0417cbf063972ea4eae7
    ETTh1.csv:
      - url: https://raw.githubusercontent.com/zhouhaoyi/ETDataset/1d16c8f4f943005d613b5bc962e9eeb06058cf07/ETT-small/ETTh1.csv
        sha256: f18de3ad269cef59bb07b5438d79bb3042d3be49bdeecf01c1cd6d29695ee066
    violin-B3.wav:
      - url: https://raw.githubusercontent.com/MTG/sms-tools/5c2e93861d336e3306691965f03c7f201f3dcf24/sounds/violin-B3.wav
        sha256: 475b54e834e07794af7c72dde1e7082179f4253827f2c79ea481c74d3e176564
    flute-A4.wav:
      - url: https://raw.githubusercontent.com/MTG/sms-tools/5c2e93861d336e3306691965f03c7f201f3dcf24/sounds/flute-A4.wav
        sha256: 8d653b7c2f7fa868731ea0caa4400c3b6897c3c1f83833881e152bd90e83d6b3
    can1998.dtf:
      - url: https://raw.githubusercontent.com/wesleybowman/UTide/47602cc450381dd376add4ccf202279ea5476af1/notebooks/can1998.dtf
        sha256: 19db27be948fa10b216be15e9adc9775c2147a00f43bac1875b3f24f12a82385
    # Two excerpts, which data/README.md describes.
    building.npy:
      - sha256: ab15ddab85bacafd652a2f79c4eab90ebadc5ca3cb3d1b3460f130ef5543b76f
    eeg-rest.npy:
      - sha256: 69f64f9c4ba6b9472db32c638f8ed89b7c48dd264f6a570041602ae7aed84cc1
