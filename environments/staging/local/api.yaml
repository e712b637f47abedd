env:
  PAYMENTS_URL: https://sandbox.payments.example.com
