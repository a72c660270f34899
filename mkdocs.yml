# `make docs` gathers the pages in build/manual, and builds the site from there.
site_name: fecd
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false # so that it opens from the disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # Pygments colours the code when the site is built
  navigation_depth: 2

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [client, server, proto]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_signature_annotations: true
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            extensions: [tools/fence_examples.py]
            filters: ["!^_"]

nav:
  - README.md
  - docs/README.md
  - An FEC layer:
      - docs/tutorial-service.md
      - docs/client.md
      - docs/grpc.md
      - docs/http.md
      - docs/deployment.md
      - docs/sharing.md
      - docs/upgrading.md
      - docs/health.md
      - docs/metrics.md
  - Channel emulation:
      - docs/tutorial-fading.md
      - docs/tutorial-test.md
      - docs/channels.md
      - docs/fitting.md
      - docs/simulation.md
      - docs/proxy.md
      - docs/toxiproxy.md
  - Load testing:
      - docs/tutorial-load.md
      - docs/load.md
  - Links and files:
      - docs/tutorial-pass.md
      - docs/frames.md
      - docs/tutorial-sensors.md
      - docs/serial.md
      - docs/firmware.md
      - docs/tunnel.md
      - docs/rtp.md
      - docs/packets.md
      - docs/streams.md
  - Codes:
      - docs/how-it-works.md
      - docs/codes.md
      - docs/matching.md
      - docs/circuits.md
  - Reference:
      - docs/systems.md
      - docs/troubleshooting.md
      - docs/glossary.md
      - docs/command.md
      - docs/formats.md
      - reference/proto.md
      - reference/client.md
      - reference/coding.md
      - reference/packets.md
      - reference/framing.md
      - reference/hardware.md
      - reference/stream.md
      - reference/channel.md
      - reference/net.md
      - reference/load.md
      - reference/metrics.md
      - reference/server.md
      - reference/testing.md
  - The project:
      - docs/performance.md
      - docs/tested.md
      - docs/alternatives.md
      - docs/architecture.md
      - CHANGELOG.md
