const DOMAIN_NAME = /^(?![\d.]+$)[a-z0-9_.-]{1,253}$/;

/** Whether a control plane could know this name. It cannot know an IP address, for example. */
export function isDomainName(name: string): boolean {
  return DOMAIN_NAME.test(name);
}
