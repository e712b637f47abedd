groups:
  - name: shop
    rules:
      - alert: HighErrorRate
        expr: >-
          sum by (job) (rate(http_requests_total{code=~"5.."}[5m]))
          / sum by (job) (rate(http_requests_total[5m])) > 0.05
        for: 10m
        annotations:
          summary: "{{ $labels.job }} fails {{ $value | humanizePercentage }} of its requests in production"
