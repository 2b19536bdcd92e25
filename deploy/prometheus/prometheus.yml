global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: firstmile # the alert ProcessDown looks for this name
    static_configs:
      - targets: [scheduler:9410, gateway:9411, notifier:9412]
