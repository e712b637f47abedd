profiles: [large]
values:
  domain: shop.example.com
