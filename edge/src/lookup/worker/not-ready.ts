/** What a worker finds for a name that is not served yet, but that `domain` may soon serve. */
export class NotReady {
  readonly domain: string;

  constructor(domain: string) {
    this.domain = domain;
  }
}

/** The result of a worker's look-up. It is undefined for an unknown name. */
export type Found<Value> = Value | NotReady | undefined;
