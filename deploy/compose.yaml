# Two replicas behind Envoy, with PostgreSQL, Prometheus and Grafana.
# It needs three secrets in .env; docs/deployment.md makes them. Ports are published on loopback only.
name: fecd

x-replica: &replica
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    FECD_WORKERS: "2"
    FECD_STORE: postgresql://fecd@postgres/fecd
    FECD_TOKENS: ${FECD_TOKENS:?set FECD_TOKENS in .env}
    FECD_DRAIN_DELAY: "2" # longer than Envoy takes to notice
    # mem_limit follows from these four, for two workers. docs/deployment.md has the formula.
    FECD_MAX_MESSAGE_BYTES: 4MiB
    FECD_MAX_FRAMES_PER_MESSAGE: "8192"
    FECD_MAX_STREAMS: "256"
    FECD_MAX_BYTES_IN_FLIGHT: 128MiB
    PROMETHEUS_DISABLE_CREATED_SERIES: "true"
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  depends_on:
    postgres:
      condition: service_healthy
  mem_limit: 12g
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 20s
  restart: unless-stopped

services:
  fecd-1: *replica
  fecd-2: *replica

  envoy:
    image: envoyproxy/envoy:v1.40.2
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["./envoy/envoy.yaml:/etc/envoy/envoy.yaml:ro"]
    depends_on: [fecd-1, fecd-2]
    restart: unless-stopped

  postgres:
    image: postgres:15-alpine
    environment:
      POSTGRES_USER: fecd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=fecd]
      interval: 2s
      retries: 30
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.3.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD in .env}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    restart: unless-stopped

volumes:
  postgres:
  prometheus:
