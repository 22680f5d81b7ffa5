import type { Services } from '../api/services.ts';
import { expiryQueue } from '../issuance/expiry-queue.ts';
import { orderQueue } from '../issuance/orders/order-queue.ts';
import { reconsiderOrders } from '../issuance/orders/schedule.ts';
import { checkQueue, scheduleUncheckedDomains } from '../lifecycle/check-queue.ts';
import { Worker } from '../scheduler/job-runner.ts';
import { deliveryQueue } from '../webhooks/delivery-queue.ts';
import { pruningQueue } from './pruning-queue.ts';

/** Long enough for a CA to say which order it has just opened, which would otherwise be lost. */
const STOP_GRACE_MS = 2000;

export async function startBackgroundWork(services: Services): Promise<AsyncDisposable> {
  const { store, outbound, logger } = services;

  // The settings may have changed since the last start.
  await store.write(async (write) => {
    await reconsiderOrders(write, services.publicIssuers);
    await scheduleUncheckedDomains(write, services);
  });

  const workers = [
    new Worker(orderQueue(services), logger),
    new Worker(checkQueue(services), logger),
    new Worker(deliveryQueue(services), logger),
    new Worker(expiryQueue(services), logger),
    new Worker(pruningQueue(services), logger),
  ];

  store.on('commit', () => {
    for (const worker of workers) worker.wake();
  });

  return {
    async [Symbol.asyncDispose]() {
      const deadline = setTimeout(() => outbound.abort(), STOP_GRACE_MS);
      await Promise.all(workers.map((worker) => worker.stop()));
      clearTimeout(deadline);
    },
  };
}
