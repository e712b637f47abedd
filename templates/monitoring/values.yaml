scrapeInterval: 30s
targets: [api, storefront, worker]
errorRate: 0.05
logHost: !expand logs.${domain}
