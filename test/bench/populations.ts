import fc from 'fast-check'

const HOUR_MS = 3_600_000
const software = { name: 'Synapse', version: '1.163.0' }

/** A certificate for each name, and every other server delegated by `.well-known`. */
function live(index, delayMs = 0) {
  return {
    name: `server-${index}.test`,
    discovery: index % 2 ? 'well-known-explicit-port' : 'default-port',
    software,
    delayMs,
  }
}

/** Of twenty servers, eight live and twelve dead: three silent, five without DNS, two refusing, two with bad certificates. */
const MIX = [
  ...Array(8).fill(undefined),
  ...Array(3).fill('connect.timeout'),
  ...Array(5).fill('dns.not-found'),
  ...Array(2).fill('connect.refused'),
  'tls.expired',
  'tls.self-signed',
]

/** Hints are right for nine in ten of the dead, and the order is shuffled. */
function realistic(size) {
  const draws = fc.sample(fc.noBias(fc.nat(1e9)), { numRuns: 3 * size, seed: 4136 })
  return Array.from({ length: size }, (_, index) => {
    const [place, delay, hint] = draws.slice(3 * index, 3 * index + 3)
    const fault = MIX[index % MIX.length]
    const hintMs = fault && Math.floor(index / MIX.length) % 10 !== 0 ? HOUR_MS * (1 + (hint % 168)) : 0
    return { place, hintMs, server: fault ? { name: `server-${index}.test`, fault } : live(index, 20 + (delay % 281)) }
  }).sort((a, b) => a.place - b.place)
}

/** The discovery cases that `latency` times. Each has a healthy server, named after it. */
export const DISCOVERIES = ['default-port', 'well-known-explicit-port', 'well-known-srv', 'well-known-default-port']

/** Each gives `{ server, hintMs }` for every member of a room. */
export const POPULATIONS = {
  healthy: (size) => Array.from({ length: size }, (_, index) => ({ server: live(index), hintMs: 0 })),
  realistic,
  discoveries: () =>
    DISCOVERIES.map((discovery) => ({ server: { name: `${discovery}.test`, discovery, software }, hintMs: 0 })),
}

export function sendJoin(members) {
  const hinted = members.filter(({ hintMs }) => hintMs > 0)
  return JSON.stringify({
    servers_in_room: members.map(({ server }) => server.name),
    retry_hints: Object.fromEntries(hinted.map(({ server, hintMs }) => [server.name, { retry_after: hintMs }])),
  })
}
