global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  # Each replica on its own. Through the balancer, their counters would take turns.
  - job_name: fecd
    static_configs:
      - targets: ["fecd-1:9464", "fecd-2:9464"]
