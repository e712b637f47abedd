image:
  tag: 1.42.0
features:
  newCheckout: true # the one-page checkout
