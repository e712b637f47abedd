global:
  scrape_interval: 30s
  external_labels:
    environment: staging
rule_files: [rules.yaml]
scrape_configs:
  - job_name: api
    static_configs:
      - targets: ["api.shop-staging.svc:80"]
  - job_name: storefront
    static_configs:
      - targets: ["storefront.shop-staging.svc:80"]
  - job_name: worker
    static_configs:
      - targets: ["worker.shop-staging.svc:80"]
