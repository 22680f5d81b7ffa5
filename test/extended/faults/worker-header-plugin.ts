// This plugin tells a client which worker process its connection is on.

export default () => ({
  filter: (exchange) => exchange.addDefaultHeader('X-Worker', `${process.pid}`),
});
