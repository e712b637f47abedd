# Every service gets these.
namespace: !expand shop-${@env}
domain: !expand ${@env}.shop.example.com
