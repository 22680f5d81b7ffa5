// A plugin, so that a client knows which process its connection is on.

export default () => ({
  filter: (exchange) => exchange.addDefaultHeader('X-Worker', `${process.pid}`),
});
