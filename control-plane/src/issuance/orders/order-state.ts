/** An order that is open at a CA, as `orders.placement` holds it. */
export interface Placement {
  issuer: string;
  reference: string;
  isRenewal: boolean;
  placedAt: number;
}

export function keyPurpose(name: string): string {
  return `order:${name}`;
}
