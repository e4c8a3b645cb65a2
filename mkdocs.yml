site_name: ppgfeat
site_description: Beats, pulse landmarks and features from a photoplethysmogram
use_directory_urls: false
exclude_docs: "*.py"

theme:
  name: readthedocs
  highlightjs: false  # code is coloured at build time, so the site needs no network
extra_css: [tables.css]

nav:
  - Getting started: index.md
  - From a file to a result:
      - Variability around events: guide-events.md
      - Pulse shape across a cohort: guide-cohort.md
      - A wearable in exercise: guide-exercise.md
  - Guides:
      - Files: files.md
      - Quality: quality.md
      - Pulse shape: shape.md
      - Windows: windows.md
      - Variability: variability.md
      - Heart rate in motion: exercise.md
      - Breathing: breathing.md
      - Oximetry: oximetry.md
      - See and correct every beat: viewer.md
      - Waveforms and pulses as arrays: waveforms.md
      - scikit-learn and blood pressure: blood-pressure.md
      - Cohorts: cohorts.md
      - Streams: streams.md
      - Command line and plots: command-line.md
      - Coming from another library: migrating.md
  - Reference:
      - Methods: methods.md
      - The beat detector: detector.md
      - Methods of the estimators and papers: paper-methods.md
      - Features: features.md
      - Names in the papers and pyPPG: names.md
      - API: api.md
      - Architecture: architecture.md
  - Results:
      - Accuracy: accuracy.md
      - Blood pressure and the five papers: papers.md
      - Speed: speed.md

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
