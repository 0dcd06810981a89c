import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64'
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../../shared/basics/time.ts'
import type { Software } from '../../../../shared/history/attempt.ts'
import type { SweepTarget } from '../../../../shared/sweep/sweep.ts'
import type { LabDiscovery, LabFault, LabServer } from './server.ts'

type Weighted<Value> = readonly (readonly [Value, number])[]

const words = (text: string) => text.split(' ')
const FIRST_WORDS = words(
  'alpine amber aurora basalt birch cedar cobalt comet copper delta ember fern fjord granite harbour heron indigo ' +
    'juniper kelp lantern lichen maple meadow moss nimbus orbit otter pixel quartz raven saffron solar tidal tundra willow',
)
const SECOND_WORDS = words(
  'chat club collective commons coop guild hackers hub lab lounge makers mesh net radio social space town works',
)

const DISCOVERIES: Weighted<LabDiscovery> = [
  ['well-known-explicit-port', 62],
  ['default-port', 17],
  ['well-known-default-port', 7],
  ['srv', 6],
  ['legacy-srv', 5],
  ['well-known-srv', 3],
]
const SOFTWARE: Weighted<Software> = [
  [{ name: 'Synapse', version: '1.163.0' }, 42],
  [{ name: 'Synapse', version: '1.161.0' }, 22],
  [{ name: 'Synapse', version: '1.138.2' }, 13],
  [{ name: 'Tuwunel', version: '1.4.2' }, 9],
  [{ name: 'Dendrite', version: '0.13.8' }, 8],
  [{ name: 'Conduit', version: '0.10.9' }, 6],
]
const PROXIES: Weighted<string> = [
  ['nginx', 55],
  ['Caddy', 25],
  ['Apache', 10],
  ['cloudflare', 10],
]

/** How many servers have each fault. Most of a large old room is gone: the name lapsed, or the machine did. */
const FAULT_COUNTS: Weighted<LabFault> = [
  ['dns.not-found', 90],
  ['connect.timeout', 54],
  ['connect.refused', 42],
  ['http.bad-gateway', 9],
  ['tls.expired', 7],
  ['http.not-matrix', 5],
  ['http.rate-limited', 4],
  ['tls.wrong-name', 3],
  ['well-known.invalid', 3],
  ['dns.failure', 2],
  ['tls.self-signed', 2],
  ['tls.incomplete-chain', 2],
  ['http.challenge', 2],
  ['http.rate-limited/unavailable', 2],
  ['tls.expiring-soon', 2],
  ['connect.partial', 2],
  ['tls.not-tls', 1],
  ['http.client-only', 1],
  ['delegation.missing', 1],
  ['proxy.rewrites-path', 1],
  ['proxy.blocks-put', 1],
  ['proxy.body-limit', 1],
]
const DEMO_SIZE = 300

/** The faults that the server which gives the hints would not be backing off from. */
const UNNOTICED = /^(tls\.expiring-soon|connect\.partial|proxy\.body-limit|http\.rate-limited)/
/** Synapse's interval doubles up to a week, where it stays, so that is where the long dead are. */
const LONG_HINTS: Weighted<number> = [
  [7 * DAY_MS, 30],
  [2 * DAY_MS, 3],
  [11 * HOUR_MS, 3],
  [3 * HOUR_MS, 2],
  [40 * MINUTE_MS, 2],
]
const SHORT_HINTS: Weighted<number> = [
  [10 * MINUTE_MS, 3],
  [40 * MINUTE_MS, 2],
  [3 * HOUR_MS, 1],
  [2 * DAY_MS, 1],
]

function populate(seed: number): { server: LabServer; hintMs: number }[] {
  const generator = xoroshiro128plus(seed)
  const random = () => uniformFloat64(generator)
  const shuffled = <Item>(items: Item[]) =>
    items
      .map((item) => ({ item, key: random() }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item)
  function pick<Value>(choices: Weighted<Value>): Value {
    let rest = random() * choices.reduce((sum, [, weight]) => sum + weight, 0)
    for (const [value, weight] of choices) if ((rest -= weight) < 0) return value
    throw new RangeError('There is nothing to pick from.')
  }

  const faults = FAULT_COUNTS.flatMap(([fault, count]) => Array<LabFault>(count).fill(fault))
  const names = shuffled(
    FIRST_WORDS.flatMap((first) => SECOND_WORDS.map((second) => `${first}${random() < 0.5 ? '-' : ''}${second}`)),
  )
  const members = names.slice(0, DEMO_SIZE).map((label, index) => {
    const fault = faults[index]
    const discovery = /^(well-known|delegation)\./.test(fault ?? '') ? undefined : pick(DISCOVERIES)
    const server: LabServer = {
      name: `${label}.${random() < 0.8 ? 'example' : 'test'}`,
      discovery,
      redirects: discovery === 'well-known-explicit-port' && random() < 0.08 ? 1 : 0,
      ipv6: random() < 0.3,
      delayMs: Math.round(20 + 120 * random() + 700 * random() ** 6),
      software: pick(SOFTWARE),
      proxy: fault?.startsWith('proxy.') ? 'nginx' : pick(PROXIES),
      fault,
      retryAfterMs: pick([
        [MINUTE_MS, 2],
        [5 * MINUTE_MS, 2],
        [30 * MINUTE_MS, 1],
      ]),
      weaveBackoffMs: !fault && random() < 0.015 ? 2 * MINUTE_MS : undefined,
    }
    // Hints come from another server's history: a few broken servers have none yet, and a few with one have recovered.
    const isDown = fault !== undefined && !UNNOTICED.test(fault)
    const hintMs = random() < (isDown ? 0.96 : 0.05) ? pick(isDown ? LONG_HINTS : SHORT_HINTS) : 0
    return { server, hintMs: Math.min(7 * DAY_MS, Math.round(hintMs * (1 + 0.4 * random()))) }
  })
  return shuffled(members)
}

const population = populate(4136)

export const DEMO_SERVERS: readonly LabServer[] = population.map(({ server }) => server)
export const DEMO_TARGETS: SweepTarget[] = population.map(({ server, hintMs }) => ({ server: server.name, hintMs }))

/** The demo room as a `/send_join` response with MSC4136 hints. */
export function demoSendJoin(): object {
  const hinted = DEMO_TARGETS.filter(({ hintMs }) => hintMs > 0)
  return {
    auth_chain: [],
    state: [],
    members_omitted: true,
    servers_in_room: DEMO_TARGETS.map(({ server }) => server),
    retry_hints: Object.fromEntries(hinted.map(({ server, hintMs }) => [server, { retry_after: hintMs }])),
  }
}
