site_name: intersection-manager
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false  # it would be fetched from elsewhere
extra_css: [manual.css]
hooks: [scripts/manual_hooks.py]
markdown_extensions: [tables, fenced_code]
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_root_heading: true, show_source: false, show_root_full_path: false, separate_signature: true}
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - Import a map: maps.md
      - Run a scenario: running.md
      - Compare controls: comparing.md
      - Make a video: videos.md
      - Sweep an experiment: experiments.md
      - Add human drivers: humans.md
      - Add a radio or priorities: radio.md
      - Inject faults: faults.md
      - Attach to your script: scripts.md
      - Train a policy: learning.md
      - Plan robots without SUMO: planner.md
  - Explanation:
      - How it works: how-it-works.md
      - Safety: safety.md
      - Control: control.md
      - Regions: regions.md
      - Architecture: architecture.md
      - The paper: paper.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Commands: commands.md
      - Python: python.md
