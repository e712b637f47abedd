global:
  scrape_interval: 30s
  external_labels:
    environment: production
rule_files: [rules.yaml]
scrape_configs:
  - job_name: api
    static_configs:
      - targets: ["api.shop-production.svc:80"]
  - job_name: storefront
    static_configs:
      - targets: ["storefront.shop-production.svc:80"]
  - job_name: worker
    static_configs:
      - targets: ["worker.shop-production.svc:80"]
