const MINUTE_MS = 60_000;

/**
 * Formats times in one time zone. It caches the current minute, so it is cheap enough for every
 * request.
 */
export class ZonedClock {
  readonly #zone: Intl.DateTimeFormat | undefined;
  #minute = Number.NaN;
  /** The cached text before the seconds (`2026-01-31T23:59:`) and after them (`+01:00`). */
  #prefix = '';
  #offset = 'Z';

  constructor(timeZone = 'UTC') {
    if (timeZone !== 'UTC') {
      this.#zone = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
    }
  }

  /** Returns the time in RFC 3339 format, with milliseconds. */
  format(timeMs: number): string {
    const minute = Math.floor(timeMs / MINUTE_MS);
    if (minute !== this.#minute) this.#cacheMinute(minute);

    const digits = `${100_000 + Math.floor(timeMs - minute * MINUTE_MS)}`;
    return `${this.#prefix}${digits.slice(1, 3)}.${digits.slice(3)}${this.#offset}`;
  }

  #cacheMinute(minute: number): void {
    const timeMs = minute * MINUTE_MS;
    const [offset = 'Z', sign, hours = 0, minutes = 0] =
      /([+-])(\d\d):(\d\d)$/.exec(this.#zone?.format(timeMs) ?? '') ?? [];
    const offsetMs = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;

    this.#minute = minute;
    this.#prefix = new Date(timeMs + offsetMs).toISOString().slice(0, 17);
    this.#offset = offset;
  }
}
