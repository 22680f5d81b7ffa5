/** Whether the name is the zone's own, or is under it at any depth. */
export function isWithin(name: string, zone: string): boolean {
  return name === zone || name.endsWith(`.${zone}`);
}
