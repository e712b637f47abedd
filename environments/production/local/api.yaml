replicas: 6
env:
  PAYMENTS_URL: https://payments.example.com
  PAYMENTS_KEY: !secret vault:shop/production/payments#key
