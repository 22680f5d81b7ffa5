// All keys share one hash tag, so that a script can keep the books on them in a Redis Cluster too.
//
//   url:<digest>   for each slot an item, and beside it "version asked stored expires"
//   lease:<digest> who is fetching for a slot
//   ledger:<scope> `born`, and the time of each purge by "<host> <=path or prefix>". There is one
//                  for each site, for each tenant and for everything. A purge is one write, whatever
//                  it covers, and a ledger that is lost takes its items with it.
//   sizes, order   the bytes of each URL with their total, and when each was last used
//
// Times are Redis's own, in microseconds.

export const MAX_LIFETIME_MS = 86_400_000;
const MAX_PURGES_PER_LEDGER = 256;
const MAX_FIELDS_PER_URL = 128;
const MAX_EVICTIONS = 1000;
const OVERHEAD_BYTES = 512;

const NOW = `
  local time = redis.call('TIME')
  local now = time[1] * 1000000 + time[2]`;

/** The first keys of most scripts: sizes, order, the URL, its lease and then its ledgers. */
const BOOKS = `${NOW}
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

/** Arguments: slot, version held, host, path, lease or '', its length. Gives role and item. */
export const CLAIM = `${BOOKS}
  local slot, held, host, path, token, leaseMs = unpack(ARGV)

  local function covers(purge)
    local purgedHost, exact, start = string.match(purge, '^(%S*) (=?)(.*)$')
    if purgedHost ~= '' and purgedHost ~= host then return false end
    if exact == '=' then return start == path end
    return string.sub(path, 1, #start) == start and string.match(string.sub(path, #start + 1) .. '/', '^[/?]')
  end

  local function isPurged(asked, stored)
    for index = 5, #KEYS do
      local ledger = redis.call('HGETALL', KEYS[index])
      for field = 1, #ledger, 2 do
        local name, at = ledger[field], tonumber(ledger[field + 1])
        if name == 'born' then
          if at > stored then return true end
        elseif at >= asked and covers(name) then return true end
      end
    end
  end

  openLedgers()
  local times = redis.call('HGET', url, 'times:' .. slot)
  if times then
    local version, asked, stored, expires = struct.unpack('dddd', times)
    if version > tonumber(held) and expires > now and not isPurged(asked, stored) then
      redis.call('ZADD', order, 'XX', now, url)
      return { 'take', redis.call('HGET', url, slot) }
    end
  end

  if token == '' then return { 'alone' } end
  return { redis.call('SET', lease, token, 'NX', 'PX', leaseMs) and 'lead' or 'wait' }`;

/** Arguments: budget, time since the origin was asked, slot, version, lifetime, item. */
export const STORE = `${BOOKS}
  local budget, askedAgoMs, slot, version, lifeMs, item = unpack(ARGV)
  local bytes = #item + ${OVERHEAD_BYTES}

  -- Responses stay within half of Redis's own limit, so that they never make it evict anything.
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
  local replaced = redis.call('HSTRLEN', url, slot)
  local growth = replaced > 0 and #item - replaced or bytes
  local times = struct.pack('dddd', tonumber(version), now - askedAgoMs * 1000, now, now + lifeMs * 1000)

  redis.call('HSET', url, slot, item, 'times:' .. slot, times)
  if redis.call('PTTL', url) < tonumber(lifeMs) then redis.call('PEXPIRE', url, lifeMs) end
  redis.call('HINCRBY', sizes, url, growth)
  redis.call('HINCRBY', sizes, 'total', growth)
  redis.call('ZADD', order, now, url)
  redis.call('PEXPIRE', sizes, ${MAX_LIFETIME_MS})
  redis.call('PEXPIRE', order, ${MAX_LIFETIME_MS})`;

/** Key: a lease. Arguments: its holder, its length. */
export const EXTEND = `
  if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;

/** Key: a lease. Arguments: its holder, channel, message. */
export const RELEASE = `
  if redis.call('GET', KEYS[1]) ~= ARGV[1] then return end

  redis.call('DEL', KEYS[1])
  redis.call('PUBLISH', ARGV[2], ARGV[3])`;

/** Keys: sizes, order, then URLs and ledgers. For each of those an argument: '' or the purge. */
export const PURGE = `${BOOKS}
  for index, purge in ipairs(ARGV) do
    local key = KEYS[index + 2]
    local size = redis.call('HLEN', key)

    if purge == '' then
      drop(key)
    elseif size > ${MAX_PURGES_PER_LEDGER} then
      -- A full ledger gives way to one purge of all that it covers.
      redis.call('DEL', key)
      redis.call('HSET', key, 'born', now, ' ', now)
      redis.call('PEXPIRE', key, ${MAX_LIFETIME_MS})
    elseif size > 0 then
      redis.call('HSET', key, purge, now)
    end
  end`;
