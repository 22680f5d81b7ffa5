// A name's answer and the lease on fetching it share one hash, so each step is atomic and deleting
// the key also voids the lease: a fetch that began before a change can never store its answer.
// Times are Redis's own, and cross the wire as ages, so that edges' clocks need not agree.
//
//   value       the sealed answer, or '' for an unknown name
//   at          when its fetch began
//   holder      the token of the edge that is fetching now
//   since       when that fetch began
//   till        when its lease runs out
//   waited      somebody has to be woken

export const NOW = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** Arguments: token, lease, greatest age, greatest age of "unknown". Gives role, value, age, lease left. */
export const CLAIM = `${NOW}
  local value, at, till = unpack(redis.call('HMGET', KEYS[1], 'value', 'at', 'till'))
  local age = value and now - at or 0
  if value and age < tonumber(value == '' and ARGV[4] or ARGV[3]) then return { 'hit', value, age, 0 } end

  if till and tonumber(till) > now then
    redis.call('HSET', KEYS[1], 'waited', 1)
    return { 'wait', value, age, till - now }
  end

  redis.call('HSET', KEYS[1], 'holder', ARGV[1], 'since', now, 'till', now + ARGV[2])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
  return { 'lead', value, age, 0 }`;

/** Arguments: token, lease. */
export const EXTEND = `${NOW}
  if redis.call('HGET', KEYS[1], 'holder') ~= ARGV[1] then return end

  redis.call('HSET', KEYS[1], 'till', now + ARGV[2])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;

/** Arguments: token, channel, message and, unless the fetch failed, value and lifetime. */
export const RELEASE = `
  local holder, since, waited = unpack(redis.call('HMGET', KEYS[1], 'holder', 'since', 'waited'))
  if holder ~= ARGV[1] then return end

  redis.call('HDEL', KEYS[1], 'holder', 'since', 'till', 'waited')
  if ARGV[4] then
    redis.call('HSET', KEYS[1], 'value', ARGV[4], 'at', since)
    redis.call('PEXPIRE', KEYS[1], ARGV[5])
  end
  if waited then redis.call('PUBLISH', ARGV[2], ARGV[3]) end`;

/** Arguments: channel, message. */
export const FORGET = `
  if redis.call('HGET', KEYS[1], 'waited') then redis.call('PUBLISH', ARGV[1], ARGV[2]) end
  redis.call('DEL', KEYS[1])`;
