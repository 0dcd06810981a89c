import type { JoinInput } from '../../../shared/api/simulator.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { plural } from '../../../shared/basics/text.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import type { Random } from '../../core/backoff/policy.ts'
import { logUniform, seededRandom } from './random.ts'

/** Of the dead: those that fail by silence rather than at once, and those gone so long that their interval is at its cap. */
const SILENT_SHARE = 0.5
const LONG_GONE_SHARE = 0.7

export interface Member {
  server: string
  isLive: boolean
  /** How long an attempt takes, whether it succeeds or fails. */
  attemptMs: number
  /** What a truthful resident server would hint. */
  hintMs: number
}

/** A room's servers, in the order in which the resident server lists them. */
export interface JoinedRoom {
  members: Member[]
  notices: string[]
}

export function inventRoom({ seed, servers, deadShare, timeoutMs }: JoinInput): JoinedRoom {
  const random = seededRandom(seed)
  let deadLeft = Math.round(servers * deadShare)
  const members = Array.from({ length: servers }, (_, index) => {
    // Selection sampling: exactly that many dead, and any arrangement as likely as another.
    const isLive = random() * (servers - index) >= deadLeft
    if (!isLive) deadLeft--
    const server = `server-${index}.example`
    if (isLive) return { server, isLive, attemptMs: Math.round(logUniform(random, 100, 2000)), hintMs: 0 }
    const attemptMs = random() < SILENT_SHARE ? timeoutMs : Math.min(timeoutMs, logUniform(random, 20, 500))
    return { server, isLive, attemptMs: Math.round(attemptMs), hintMs: residentInterval(random) }
  })
  return { members, notices: [] }
}

function residentInterval(random: Random): number {
  const { minMs, maxMs } = SYNAPSE_DEFAULTS
  return random() < LONG_GONE_SHARE ? maxMs : Math.round(logUniform(random, minMs, maxMs))
}

/** The servers that a sweep tried, with the outcomes, times and hints that it recorded. */
export function roomOfSweep(destinations: readonly SweepDestination[]): JoinedRoom {
  const tried = destinations.filter(({ outcome }) => outcome !== 'deferred' && outcome !== 'not-tried')
  if (tried.length === 0) throw new FedlensError('invalid-input', 'That sweep tried no server. Choose one that did.')

  const hasHints = tried.some(({ hintMs }) => hintMs > 0)
  const members = tried
    .toSorted((a, b) => a.listed - b.listed)
    .map(({ server, outcome, attemptedAt, finishedAt, hintMs, retry }) => ({
      server,
      isLive: outcome !== 'unreachable',
      attemptMs: Math.max(1, Math.round((finishedAt ?? 0) - (attemptedAt ?? 0))),
      hintMs: hasHints ? hintMs : (retry?.intervalMs ?? 0),
    }))

  const notices = []
  const untried = destinations.length - tried.length
  if (untried > 0) notices.push(`Left out: ${plural(untried, 'server')} that the sweep did not try.`)
  if (!hasHints) notices.push('The sweep had no hints, so the retry intervals that it ended with stand in for them.')
  return { members, notices }
}
