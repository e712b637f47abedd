DB_HOST
DB_POOL: int = 10
PAYMENTS_URL: dsn
CURRENCY: enum(EUR, USD) = EUR

[secrets]
DB_PASSWORD

[env: production]
[secrets]
PAYMENTS_KEY
