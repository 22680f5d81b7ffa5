// The Lua scripts of the response cache. Edges of different releases share these keys. All keys
// have the same hash tag, so that one script can update several of them in a Redis Cluster.
//
//   url:<digest>    a hash with an entry for each variant. The field "times:<variant>" packs that
//                   entry's version and the times when it was requested, was stored and expires
//   lease:<digest>  the token of the request that is filling a variant
//   ledger:<scope>  a log of purges, for one site, one tenant or everything. It maps
//                   "<host> <=path or prefix>" to the time of the purge, and `born` to the time
//                   of its creation. A purge is one write, however many entries it selects.
//                   An entry older than `born` is invalid, so a lost ledger cannot undo a purge
//   sizes           the bytes stored for each URL, and their total
//   order           when each URL was last used, for eviction
//
// Times come from Redis's clock, in microseconds.

export const MAX_LIFETIME_MS = 86_400_000;
const MAX_PURGES_PER_LEDGER = 256;
const MAX_FIELDS_PER_URL = 128;
const MAX_EVICTIONS = 1000;
const OVERHEAD_BYTES = 512;

const NOW = `
  local time = redis.call('TIME')
  local now = time[1] * 1000000 + time[2]`;

/** The start of most scripts. Keys: sizes, order, the URL, its lease, and then its ledgers. */
const PRELUDE = `${NOW}
  local sizes, order, url, lease = unpack(KEYS)

  local function drop(key)
    local bytes = tonumber(redis.call('HGET', sizes, key) or 0)
    if bytes > 0 then redis.call('HINCRBY', sizes, 'total', -bytes) end
    redis.call('HDEL', sizes, key)
    redis.call('ZREM', order, key)
    redis.call('DEL', key)
  end

  local function openLedgers()
    for index = 5, #KEYS do
      redis.call('HSETNX', KEYS[index], 'born', now)
      redis.call('PEXPIRE', KEYS[index], ${MAX_LIFETIME_MS})
    end
  end`;

/**
 * Returns an entry that is newer than the caller's, or else takes the lease if it is free.
 * Arguments: variant, the caller's version, host, path, lock token or '', lease duration.
 * Returns: status and, for a hit, the entry.
 */
export const GET_OR_LEASE = `${PRELUDE}
  local variant, newerThan, host, path, token, leaseMs = unpack(ARGV)

  local function covers(purge)
    local purgedHost, exact, start = string.match(purge, '^(%S*) (=?)(.*)$')
    if purgedHost ~= '' and purgedHost ~= host then return false end
    if exact == '=' then return start == path end
    return string.sub(path, 1, #start) == start and string.match(string.sub(path, #start + 1) .. '/', '^[/?]')
  end

  local function isPurged(requested, stored)
    for index = 5, #KEYS do
      local ledger = redis.call('HGETALL', KEYS[index])
      for field = 1, #ledger, 2 do
        local name, at = ledger[field], tonumber(ledger[field + 1])
        if name == 'born' then
          if at > stored then return true end
        elseif at >= requested and covers(name) then return true end
      end
    end
  end

  openLedgers()
  local times = redis.call('HGET', url, 'times:' .. variant)
  if times then
    local version, requested, stored, expires = struct.unpack('dddd', times)
    if version > tonumber(newerThan) and expires > now and not isPurged(requested, stored) then
      redis.call('ZADD', order, 'XX', now, url)
      return { 'hit', redis.call('HGET', url, variant) }
    end
  end

  if token == '' then return { 'miss' } end
  return { redis.call('SET', lease, token, 'NX', 'PX', leaseMs) and 'granted' or 'wait' }`;

/**
 * Stores an entry, and evicts the least recently used URLs to make room for it.
 * Arguments: size limit, time since the origin request began, variant, version, TTL, entry.
 */
export const STORE = `${PRELUDE}
  local budget, requestAgeMs, variant, version, ttlMs, entry = unpack(ARGV)
  local bytes = #entry + ${OVERHEAD_BYTES}

  -- Stop at half of Redis's maxmemory, so that cached responses never make it evict other keys.
  local function isFull()
    if tonumber(redis.call('HGET', sizes, 'total') or 0) + bytes > tonumber(budget) then return true end

    local info = redis.pcall('INFO', 'memory')
    if type(info) ~= 'string' then return false end
    local limit = tonumber(string.match(info, 'maxmemory:(%d+)') or 0)
    return limit > 0 and string.match(info, 'used_memory:(%d+)') + bytes > limit / 2
  end

  local fields = redis.call('HLEN', url)
  if fields == 0 or fields >= ${MAX_FIELDS_PER_URL} then drop(url) end

  local evictions = 0
  while isFull() do
    local oldest = redis.call('ZRANGE', order, 0, 0)[1]
    if not oldest or evictions == ${MAX_EVICTIONS} then return end
    drop(oldest)
    evictions = evictions + 1
  end

  openLedgers()
  local replaced = redis.call('HSTRLEN', url, variant)
  local growth = replaced > 0 and #entry - replaced or bytes
  local times = struct.pack('dddd', tonumber(version), now - requestAgeMs * 1000, now, now + ttlMs * 1000)

  redis.call('HSET', url, variant, entry, 'times:' .. variant, times)
  if redis.call('PTTL', url) < tonumber(ttlMs) then redis.call('PEXPIRE', url, ttlMs) end
  redis.call('HINCRBY', sizes, url, growth)
  redis.call('HINCRBY', sizes, 'total', growth)
  redis.call('ZADD', order, now, url)
  redis.call('PEXPIRE', sizes, ${MAX_LIFETIME_MS})
  redis.call('PEXPIRE', order, ${MAX_LIFETIME_MS})`;

/** Renews a lease. Key: the lease. Arguments: its holder's token, its duration. */
export const EXTEND_LEASE = `
  if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;

/** Releases a lease and notifies waiters. Key: the lease. Arguments: token, channel, message. */
export const RELEASE_LEASE = `
  if redis.call('GET', KEYS[1]) ~= ARGV[1] then return end

  redis.call('DEL', KEYS[1])
  redis.call('PUBLISH', ARGV[2], ARGV[3])`;

/**
 * Applies purges. Keys: sizes, order, and then a URL or a ledger for each purge.
 * Arguments: for each purge, '' to delete the URL, or else the field to add to the ledger.
 */
export const PURGE = `${PRELUDE}
  for index, purge in ipairs(ARGV) do
    local key = KEYS[index + 2]
    local size = redis.call('HLEN', key)

    if purge == '' then
      drop(key)
    elseif size > ${MAX_PURGES_PER_LEDGER} then
      -- Replace a full ledger by a single purge of its whole scope.
      redis.call('DEL', key)
      redis.call('HSET', key, 'born', now, ' ', now)
      redis.call('PEXPIRE', key, ${MAX_LIFETIME_MS})
    elseif size > 0 then
      redis.call('HSET', key, purge, now)
    end
  end`;
