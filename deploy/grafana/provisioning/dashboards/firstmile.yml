apiVersion: 1
providers:
  - name: firstmile
    folder: firstmile
    type: file
    options:
      path: /etc/grafana/dashboards
