site_name: el-gamma
site_description: A driver and command line for LCD gamma and VCOM chips
use_directory_urls: false  # so that site/index.html opens without a server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
  navigation_depth: 2

nav:
  - index.md
  - Start:
      - walkthrough.md
      - host.md
      - windows.md
      - wiring.md
      - power.md
      - i2c.md
      - usb.md
  - Set voltages:
      - tables.md
      - bench.md
      - page.md
      - record.md
      - scripting.md
  - Tune a panel:
      - instruments.md
      - vcom.md
      - design.md
  - Ship it:
      - export.md
      - firmware.md
      - production.md
  - Reference:
      - reference/board-file.md
      - reference/chips.md
      - reference/files.md
      - reference/meters.md
      - reference/design.md
      - reference/usb.md
      - reference/power-down.md
      - reference/record-format.md
      - reference/service.md
      - reference/install.md
      - reference/api.md
      - benchmarks.md
  - Contribute:
      - architecture.md
      - testing.md
      - drivers.md
      - backends.md

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., backends]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            show_root_heading: true
            show_source: false
