import type { HintSource, JoinInput } from '../../../shared/api/simulator.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'
import { wasTried } from '../../../shared/sweep/partial.ts'
import { countPaused } from '../../../shared/sweep/retries.ts'
import { countOutcomes, type SweepResult } from '../../../shared/sweep/sweep.ts'
import type { Random } from '../../core/backoff/policy.ts'
import { logUniform, seededRandom } from './random.ts'

/** Of the dead: those that fail by silence rather than at once, and those gone so long that their interval is at its cap. */
const SILENT_SHARE = 0.5
const LONG_GONE_SHARE = 0.7

export interface SimulatedServer {
  server: string
  isLive: boolean
  /** How long an attempt takes, whether it succeeds or fails. */
  attemptMs: number
  /** The resident server's hint; 0 is none. */
  hintMs: number
}

export interface SimulatedRoom {
  /** In the order in which the resident server lists them. */
  members: SimulatedServer[]
  hintSource: HintSource
  /** How many more servers the room has, of which nothing is known. */
  leftOut: number
  notices: string[]
}

export function inventRoom({ seed, servers, deadShare, timeoutMs }: JoinInput): SimulatedRoom {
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
  return { members, hintSource: 'generated', leftOut: 0, notices: [] }
}

function residentInterval(random: Random): number {
  const { minMs, maxMs } = SYNAPSE_DEFAULTS
  return random() < LONG_GONE_SHARE ? maxMs : Math.round(logUniform(random, minMs, maxMs))
}

/**
 * The servers that a sweep tried, with the outcomes and times that it recorded. Only the hints of its input are hints:
 * its retry intervals are Fedlens's own waits, and say nothing of how long a server has been dead.
 */
export function roomOfSweep(swept: SweepResult, { assumeHints }: JoinInput): SimulatedRoom {
  const { destinations } = swept
  const members = destinations
    .filter(wasTried)
    .toSorted((a, b) => a.listed - b.listed)
    .map(({ server, outcome, attemptedAt, finishedAt, hintMs }) => ({
      server,
      isLive: outcome !== 'unreachable',
      attemptMs: Math.max(1, Math.round((finishedAt ?? 0) - (attemptedAt ?? 0))),
      hintMs,
    }))
  if (members.length === 0) throw new FedlensError('invalid-input', 'That sweep tried no server. Choose another sweep.')

  const room = { members, leftOut: destinations.length - members.length, notices: sweepNotices(swept) }
  if (assumeHints) return { ...room, members: members.map(withAssumedHint), hintSource: 'assumed' }
  if (members.every(({ hintMs }) => hintMs === 0)) return { ...room, hintSource: 'none' }
  return { ...room, hintSource: 'sweep', notices: [...room.notices, ...mismatchNotices(members)] }
}

/** The best case: the resident server knows of every dead server, and has reached its longest interval for each. */
function withAssumedHint(member: SimulatedServer): SimulatedServer {
  return { ...member, hintMs: member.isLive ? 0 : SYNAPSE_DEFAULTS.maxMs }
}

function sweepNotices({ sweep, destinations }: SweepResult): string[] {
  const { deferred, 'not-tried': notTried } = countOutcomes(destinations)
  const notices = []
  if (sweep.realm === 'demo') notices.push('The sweep is demo data.')
  if (sweep.rerunOf !== null) notices.push(`This is a run without hints. Any hints are in sweep ${sweep.rerunOf}.`)
  const paused = countPaused(destinations)
  if (paused > 0) notices.push(`Left out: ${plural(paused, 'server')} that asked for a pause.`)
  if (deferred > paused) {
    notices.push(
      `Left out: ${plural(deferred - paused, 'deferred server')}, probably dead. For the whole room, sweep again and ignore backoff.`,
    )
  }
  if (notTried > 0) {
    const verb = sweep.status === 'running' ? 'has not tried yet' : 'did not try'
    notices.push(`Left out: ${plural(notTried, 'server')} that the sweep ${verb}.`)
  }
  return notices
}

/** Hints save less where a dead server has none, or a live server has one. */
function mismatchNotices(members: readonly SimulatedServer[]): string[] {
  if (members.every(({ isLive, hintMs }) => (isLive ? hintMs === 0 : hintMs > 0))) return []
  const hinted = (servers: readonly SimulatedServer[], kind: string) =>
    `${formatCount(servers.filter(({ hintMs }) => hintMs > 0).length)} of ${plural(servers.length, kind)}`
  const dead = members.filter(({ isLive }) => !isLive)
  const live = members.filter(({ isLive }) => isLive)
  return [`The sweep has hints for ${hinted(dead, 'dead server')}, and for ${hinted(live, 'live server')}.`]
}
