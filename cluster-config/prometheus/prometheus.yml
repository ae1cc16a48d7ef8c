# Scrapes the cluster that "holdfast init" makes by default, on one machine.
# On real hosts, set each member's metrics key to an address that Prometheus can
# reach. The endpoint has no authentication, so keep it on a private network.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

# The rules expect these job names. Give each cluster its own cluster label.
scrape_configs:
  # List every coordinator: only the leader describes the cluster.
  - job_name: holdfast-coordinator
    static_configs:
      - labels: {cluster: main}
        targets: ["127.0.0.1:7402", "127.0.0.1:7405", "127.0.0.1:7408"]

  - job_name: holdfast-node
    static_configs:
      - labels: {cluster: main}
        targets:
          - 127.0.0.1:7411
          - 127.0.0.1:7414
          - 127.0.0.1:7417
          - 127.0.0.1:7420
          - 127.0.0.1:7423
          - 127.0.0.1:7426
          - 127.0.0.1:7429
          - 127.0.0.1:7432
