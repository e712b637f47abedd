replicas: 6
env:
  PAYMENTS_URL: https://payments.example.com
