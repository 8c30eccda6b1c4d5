site_name: el-gamma
site_description: A driver and command line for LCD gamma and VCOM chips
use_directory_urls: false  # so that site/index.html opens without a server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
  navigation_depth: 2

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences

validation:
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
