// The Lua scripts of the Redis look-up tier. Edges of different releases share these hashes.
//
// A name's entry and the lease on fetching it are in one hash. Each step is therefore atomic, and
// deleting the key also revokes the lease, so a fetch that began before a change cannot store its
// result. Times come from Redis's clock and are sent as ages, so edges' clocks need not agree.
//
//   value    the encrypted result, or '' for an unknown name
//   at       when the fetch of that value began
//   domain   for a name that is not ready, its registered domain
//   domainAt the `at` that `domain` belongs to, because some releases replace only `value` and `at`
//   holder   the token of the edge that has the lease
//   since    when the holder's fetch began
//   till     when the lease expires
//   waited   set if another edge is waiting, and must be notified

/** Sets the Lua variable `now`, in milliseconds. */
export const NOW = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/**
 * Returns a fresh entry, or else takes the lease if it is free.
 * Arguments: token, lease duration, maximum age, maximum age of an entry for an unknown name.
 * Returns: status, value, the value's age, the time left on another edge's lease and, with a hit,
 * the domain that is not ready.
 */
export const GET_OR_LEASE = `${NOW}
  local value, at, till, domain, domainAt =
    unpack(redis.call('HMGET', KEYS[1], 'value', 'at', 'till', 'domain', 'domainAt'))
  local age = value and now - at or 0
  if value and age < tonumber(value == '' and ARGV[4] or ARGV[3]) then
    return { 'hit', value, age, 0, domainAt == at and domain }
  end

  if till and tonumber(till) > now then
    redis.call('HSET', KEYS[1], 'waited', 1)
    return { 'wait', value, age, till - now }
  end

  redis.call('HSET', KEYS[1], 'holder', ARGV[1], 'since', now, 'till', now + ARGV[2])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
  return { 'granted', value, age, 0 }`;

/** Renews a lease. Arguments: token, lease duration. */
export const EXTEND_LEASE = `${NOW}
  if redis.call('HGET', KEYS[1], 'holder') ~= ARGV[1] then return end

  redis.call('HSET', KEYS[1], 'till', now + ARGV[2])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;

/**
 * Releases a lease, stores the result and notifies waiters.
 * Arguments: token, channel, message and, if the fetch succeeded, the value, its TTL and the domain
 * that is not ready, which may be ''.
 */
export const RELEASE_LEASE = `
  local holder, since, waited = unpack(redis.call('HMGET', KEYS[1], 'holder', 'since', 'waited'))
  if holder ~= ARGV[1] then return end

  redis.call('HDEL', KEYS[1], 'holder', 'since', 'till', 'waited')
  if ARGV[4] then
    redis.call('HSET', KEYS[1], 'value', ARGV[4], 'at', since, 'domain', ARGV[6], 'domainAt', since)
    redis.call('PEXPIRE', KEYS[1], ARGV[5])
  end
  if waited then redis.call('PUBLISH', ARGV[2], ARGV[3]) end`;

/** Deletes an entry with its lease, and notifies waiters. Arguments: channel, message. */
export const DELETE = `
  if redis.call('HGET', KEYS[1], 'waited') then redis.call('PUBLISH', ARGV[1], ARGV[2]) end
  redis.call('DEL', KEYS[1])`;
