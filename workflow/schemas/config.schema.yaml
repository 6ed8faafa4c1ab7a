$schema: "https://json-schema.org/draft/2020-12/schema"
description: Settings of the experiments; config/README.md explains them.
type: object
additionalProperties: false
required: [seed, synthetic, sensitivity, music, gravitational, gallery, peers, rough, field, benchmark, signals, data]
properties:
  seed: {type: integer, minimum: 0}
  synthetic:
    type: object
    propertyNames: {pattern: "^[a-z][a-z0-9_]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [signal, methods]
      properties:
        signal:
          type: object
          required: [name]
          properties: {name: {type: string}, noise: {$ref: "#/$defs/positive"}}
        average: {type: boolean}
        methods:
          type: object
          required: [classic]
          properties:
            classic: {properties: {runs: {$ref: "#/$defs/count"}, settings: {$ref: "#/$defs/classic"}}}
          propertyNames: {$ref: "#/$defs/name"}
          patternProperties:
            "":
              type: object
              additionalProperties: false
              required: [runs]
              properties: {runs: {type: integer, minimum: 0, maximum: 5000}, settings: {type: object}}
  sensitivity:
    type: object
    additionalProperties: false
    properties:
      runs: {$ref: "#/$defs/count"}
      eps: {$ref: "#/$defs/positives"}
      window: {$ref: "#/$defs/positives"}
  comparison:
    type: object
    additionalProperties: false
    properties:
      methods: {$ref: "#/$defs/names"}
      suites: {$ref: "#/$defs/names"}
      cases: {$ref: "#/$defs/count", maximum: 5000}
      plugins: {type: object, propertyNames: {$ref: "#/$defs/name"}, additionalProperties: {type: string}}
      grids: {$ref: "#/$defs/grids"}
      n_modes: {$ref: "#/$defs/count"}
  music:
    type: object
    additionalProperties: false
    properties:
      runs: {$ref: "#/$defs/count"}
      one_in: {$ref: "#/$defs/count"}
      split: {$ref: "#/$defs/positive"}
      classic: {$ref: "#/$defs/classic"}
      max_frequency:
        type: object
        additionalProperties: false
        properties: {even: {$ref: "#/$defs/positive"}, random: {$ref: "#/$defs/positive"}}
  gravitational:
    type: object
    additionalProperties: false
    properties:
      one_in: {$ref: "#/$defs/count"}
      features_per_sample: {$ref: "#/$defs/count"}
      classic: {$ref: "#/$defs/classic"}
      shares: {type: array, minItems: 1, items: {type: number, exclusiveMinimum: 0, maximum: 1}}
      runs: {$ref: "#/$defs/count"}
      band: {$ref: "#/$defs/positives", minItems: 2, maxItems: 2}
  gallery:
    type: object
    additionalProperties: false
    properties:
      families: {type: array, minItems: 1, items: {type: string}}
      snr_db: {type: array, minItems: 1, items: {type: number}}
      cases: {$ref: "#/$defs/count"}
      noise_cases: {$ref: "#/$defs/count"}
      ensemble_cases: {$ref: "#/$defs/count"}
      peer_cases: {$ref: "#/$defs/count"}
      peers: {$ref: "#/$defs/grids"}
  peers:
    type: object
    additionalProperties: false
    properties: {cases: {$ref: "#/$defs/count"}, paper: {$ref: "#/$defs/grids"}}
  rough:
    type: object
    additionalProperties: false
    properties:
      kinds: {type: array, minItems: 1, items: {type: string}}
      snr_db: {type: number}
      cases: {$ref: "#/$defs/count"}
      peer_cases: {$ref: "#/$defs/count"}
      peers: {$ref: "#/$defs/grids"}
      denoising:
        type: object
        additionalProperties: false
        properties:
          snr_db: {type: array, minItems: 1, items: {type: number}}
          cases: {$ref: "#/$defs/count"}
  field:
    type: object
    additionalProperties: false
    properties:
      recordings:
        type: array
        minItems: 1
        items: {enum: [heart, bearing, spindles, hippocampus, star, transformer, violin, flute, brain, building, wind]}
      gap_draws: {$ref: "#/$defs/count"}
  channels:
    type: object
    additionalProperties: false
    properties:
      cases: {$ref: "#/$defs/count"}
      noise_cases: {$ref: "#/$defs/count"}
      counts: {type: array, minItems: 1, items: {$ref: "#/$defs/count"}}
      snr_db:
        type: object
        propertyNames: {enum: [tones, modulated]}
        additionalProperties: {type: array, items: {type: number}}
  forecast:
    type: object
    additionalProperties: false
    properties:
      records: {type: array, minItems: 1, items: {enum: [co2, tide, transformer, weather, temperatures, brain, heart]}}
      origins: {type: integer, minimum: 1, maximum: 15}
      walk_cases: {$ref: "#/$defs/count"}
  answers:
    type: object
    additionalProperties: false
    properties:
      folder: {type: string}
      tasks: {type: array, items: {type: string}}
      seeds: {$ref: "#/$defs/count"}
      excerpts: {$ref: "#/$defs/count"}
  fields:
    type: object
    additionalProperties: false
    properties:
      folder: {type: string}
      tasks: {type: array, items: {type: string}}
      seeds: {$ref: "#/$defs/count"}
  audit:
    type: object
    additionalProperties: false
    properties:
      folder: {type: string}
      checks: {type: array, items: {type: string}}
      every: {$ref: "#/$defs/count"}
  seasons:
    type: object
    additionalProperties: false
    properties: {series: {$ref: "#/$defs/count"}}
  calibration:
    type: object
    additionalProperties: false
    properties: {cases: {$ref: "#/$defs/count"}}
  stability:
    type: object
    additionalProperties: false
    properties: {cases: {$ref: "#/$defs/count"}}
  ablation:
    type: object
    additionalProperties: false
    properties:
      suites:
        type: array
        minItems: 1
        items: {enum: [audit, fields, answers, stability, forecast, gaps, paper, rough, seasons, gallery, channels, noise]}
      every: {$ref: "#/$defs/count"}
      cases: {$ref: "#/$defs/count"}
  benchmark:
    type: object
    additionalProperties: false
    properties:
      published:
        type: array
        items: {enum: [discontinuous, intersecting, triharmonic, music_even, music_random]}
      lengths: {type: array, minItems: 1, items: {type: integer, minimum: 100}}
      longest: {type: object, additionalProperties: {$ref: "#/$defs/count"}}
  signals: {type: string}
  data:
    type: object
    additionalProperties:
      type: object
      additionalProperties:
        anyOf:
          - {type: array, minItems: 1, items: {$ref: "#/$defs/source", required: [sha256]}}
          - {$ref: "#/$defs/source"}
$defs:
  source:
    type: object
    additionalProperties: false
    properties: {url: {type: string}, sha256: {type: string, pattern: "^[0-9a-f]{64}$"}}
  grids:
    type: object
    additionalProperties: {type: object, additionalProperties: {type: array, minItems: 1}}
  name: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_.-]*$"}
  names: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/name"}}
  count: {type: integer, minimum: 1}
  positive: {type: number, exclusiveMinimum: 0}
  positives: {type: array, minItems: 1, items: {$ref: "#/$defs/positive"}}
  classic:
    type: object
    additionalProperties: false
    properties:
      n_features: {$ref: "#/$defs/count"}
      min_samples: {$ref: "#/$defs/count"}
      tolerance: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      mirror: {type: boolean}
      solver: {enum: [native, spgl1]}
    patternProperties:
      "^(window|max_frequency|l1_radius|penalty|eps|frequency_scale)$": {$ref: "#/$defs/positive"}
