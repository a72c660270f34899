# `fecd tunnel out` as a sidecar. It shares a network with the service, and so reaches it on loopback.
# Put your own service in place of this one, and the key in tunnel.key, readable by user 10001. See docs/tunnel.md.
name: fecd-tunnel

services:
  # A container's network ends when it restarts, and those that share it are cut off for good. So this one, which
  # does nothing, holds the network, as in a Kubernetes pod. The other two may then restart at any time.
  network:
    image: alpine:3.20
    command: [sleep, infinity]
    init: true
    # The sidecar's ports. Publish the first more widely once the key is in place.
    ports: ["127.0.0.1:7000:7000/udp", "127.0.0.1:9464:9464"]
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped

  service:
    image: alpine/socat:1.8.0.0
    command: ["UDP4-RECVFROM:5001,bind=127.0.0.1,fork", "EXEC:cat"]
    network_mode: service:network
    restart: unless-stopped

  tunnel:
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    network_mode: service:network
    command:
      - tunnel
      - out
      - --listen=0.0.0.0:7000
      - --upstream=127.0.0.1:5001
      - --overhead=auto
      - --key-file=/run/secrets/key
      - --metrics=0.0.0.0:9464
    secrets: [key]
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped

secrets:
  key:
    file: tunnel.key
